import gc
import random
import socket
import threading

import numpy as np
from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QDesktopServices
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QInputDialog,
    QMessageBox,
    QSlider,
    QTabWidget,
    QToolButton,
)

from emiscope.analysis.scan import Scan
from emiscope.files.scan_file.reader import read_scan
from emiscope.instruments import discovery


def census(user):
    user.wait(20)
    gc.collect()
    things = gc.get_objects()
    return {
        "threads": sum(not isinstance(t, threading._DummyThread) for t in threading.enumerate()),
        "sockets": sum(type(each) is socket.socket and each.fileno() >= 0 for each in things),
        "Qt objects": len(user.window.findChildren(QObject)),
        "scans": sum(type(each) is Scan for each in things),
        "objects": len(things),
    }


def test_fifty_scans_started_and_stopped_leave_nothing_behind(user):
    at_start = census(user)
    user.preset("board", half_mm=20, pace=100, signal__sweep__points=101)
    counts = []
    for number in range(50):
        # Every other scan gets a new virtual bench, and the rest keep the last one.
        user.choose(user.panel.bench.variant, ("on", "off")[number // 2 % 2])
        before = user.scan
        user.press(user.actions.start)
        if number % 5 != 2:
            user.until(lambda before=before: user.scan is not before and len(user.scan.readings))
        user.press(user.actions.stop)
        user.settle()
        if number in (9, 49):
            user.ws.bench.disconnect_bench()
            user.settle()
            user.ws.bench.traffic.clear()
            counts.append(census(user))
    early, late = counts
    assert (late["threads"], late["sockets"]) == (at_start["threads"], at_start["sockets"])
    assert late["Qt objects"] <= early["Qt objects"] + 5
    assert late["scans"] <= early["scans"] + 1
    assert late["objects"] - early["objects"] < 500


def test_a_random_walk_over_the_controls_during_scans_raises_nothing(user, monkeypatch):
    user.will_pick("")
    user.answer_questions(QMessageBox.StandardButton.Cancel)
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("bench", True))
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: True)
    monkeypatch.setattr(discovery, "find_addresses", lambda _: [])
    chance, paths, pressed = random.Random(9), set(), 0
    # Small areas keep the analysis short, and the slow pace keeps each scan running.
    scans = {
        "router-quick": {"half_mm": 18},
        "comb": {"half_mm": 20, "signal__frequencies": ["8 GHz", "8.4 GHz"]},
        "board": {"half_mm": 20, "signal__sweep__points": 101},
    }
    for preset, changes in scans.items():
        user.preset(preset, pace=25, **changes)
        user.press(user.actions.start)
        user.until(lambda: user.ws.document.is_live and user.page.measured.shown)
        for step in range(100):
            if not user.window.scans.is_active and user.actions.resume.isEnabled():
                user.press(user.actions.resume)
            paths.add(user.ws.document.path)
            pressed += poke(user, chance, may_report=step >= 70)
            user.wait(4)
        user.press(user.actions.stop)
        for dialog in user.dialogs():
            dialog.close()
        user.settle()
    assert pressed > 250
    for path in filter(None, paths):
        assert np.isfinite(read_scan(path).values(0)).all()


def poke(user, chance, may_report):
    """Work one control that a user could reach; say whether there was one."""
    window = user.window
    menus = [action for menu in window.menuBar().actions() for action in menu.menu().actions()]
    controls = [each for each in menus if each.isEnabled()]
    for kind in (QAbstractButton, QComboBox, QSlider, QTabWidget):
        controls += [w for w in window.findChildren(kind) if w.isVisible() and w.isEnabled()]
    control = chance.choice(controls)
    # Drawing a report takes seconds, so it is left to the last part of each scan's walk.
    action = control.defaultAction() if isinstance(control, QToolButton) else control
    if action is user.actions.quit or (action is user.actions.report and not may_report):
        return False
    if isinstance(control, QAction):
        control.trigger()
    elif isinstance(control, QAbstractButton):
        menu = getattr(control, "menu", lambda: None)()
        chance.choice(menu.actions()).trigger() if menu else control.click()
    elif isinstance(control, QSlider):
        control.setValue(chance.randint(control.minimum(), control.maximum()))
    elif control.count():
        control.setCurrentIndex(chance.randrange(control.count()))
        if isinstance(control, QComboBox):
            control.activated.emit(control.currentIndex())
    else:
        return False
    if len(user.dialogs()) > 1:
        user.dialogs()[0].close()
    return True
