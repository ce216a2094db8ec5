"""The real window: its start, its frame rate during a scan, the focus slider and STOP.

Uses the display if there is one (run it under Xvfb), and otherwise draws off screen.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from figures import Figure, print_figures

EMPTY_PLOT = """
import os
from PySide6.QtWidgets import QApplication
import pyqtgraph
application = QApplication([])
plot = pyqtgraph.PlotWidget()
plot.show()
application.processEvents()
os._exit(0)
"""
# The real command, ended once the window has been drawn for the first time.
OUR_WINDOW = """
import os
from PySide6.QtWidgets import QApplication
QApplication.exec = lambda *_: (QApplication.processEvents(), os._exit(0))
from emiscope.app.cli import main
main()
"""
FRAME_MS = 16


def measure() -> Iterator[Figure]:
    if not os.environ.get("DISPLAY") and sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ["EMISCOPE_HOME"] = home
        yield start_up()
        from emiscope.app.launch import start_application

        _application, window = start_application()
        window.resize(1366, 740)
        shown = time.perf_counter()
        wait_until(lambda: window.pages.scan_tab.widget(1).built)
        what = "After the window is up: loading plots and drivers in the background"
        yield Figure(what, time.perf_counter() - shown, "s")
        yield from flat_out_scan(window)
        yield focus_slider(window)
        yield from stop_button(window)
        window.close()
        wait_until(lambda: not window.isVisible())


def start_up() -> Figure:
    timings: dict[str, list[float]] = {EMPTY_PLOT: [], OUR_WINDOW: []}
    # The first run leaves compiled modules, as installing does.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for _ in range(9):
        for program, seconds in timings.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, "-P", "-c", program], check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    ratio = min(timings[OUR_WINDOW]) / min(timings[EMPTY_PLOT])
    return Figure(
        "Start of the window over that of an empty pyqtgraph plot, best of 9", ratio, "×", 1.5
    )


def flat_out_scan(window: Any) -> Iterator[Figure]:
    use_preset(window, "router", {"bench.virtual.pace": 0})
    frames = watch_paints(window.pages.scan.measured.heatmap)
    ticks: list[float] = []
    window.workspace.actions.start.trigger()
    wait_until(lambda: ticks.append(time.perf_counter()) or not window.scans.is_active, 2)
    # Frames are counted from the first one, while readings arrive.
    what = "Flat-out router scan in the window"
    yield Figure(f"{what}: frames of the live map", rate(frames), "a second", at_least=30)
    yield Figure(
        f"{what}: longest stall of the event loop",
        1e3 * max(b - a for a, b in pairwise(ticks)),
        "ms",
        100,
    )
    each_ms = 1e3 * (ticks[-1] - ticks[0]) / len(window.workspace.document.scan.readings)
    yield Figure(f"{what}: all time a reading, twins and live image included", each_ms, "ms", 5)
    wait_until(lambda: not window.pages.scan.is_busy)


def focus_slider(window: Any) -> Figure:
    page = window.pages.scan
    shown: list[float] = []
    page.image.heatmap.image.sigImageChanged.connect(lambda: shown.append(time.perf_counter()))
    positions = iter(range(-150, 150))

    def drag() -> bool:
        page.image.slider.setValue(position := next(positions, 150))
        return position == 150

    wait_until(drag, FRAME_MS)
    what = "Focus slider on the router scan, moved 60 times a second: new images"
    return Figure(what, rate(shown), "a second", at_least=20)


def stop_button(window: Any) -> Iterator[Figure]:
    workspace = window.workspace
    cases = {
        "a move": ({"signal.sweep_time": "1 ms", "area.step": "105 mm"}, b"G1"),
        "a 60 s sweep": (
            {"signal.sweep_time": "60 s", "area.x": [0, 0], "area.y": [0, 0]},
            b"INIT:IMM",
        ),
    }
    for name, (changes, awaited) in cases.items():
        use_preset(window, "router", {"bench.virtual.pace": 1, "area.height": "100 mm", **changes})
        delays_s = [stop_delay_s(window, workspace.bench.traffic, awaited) for _ in range(5)]
        what = f"STOP during {name}, until the stage is sent its first byte; worst of 5"
        yield Figure(what, 1e3 * max(delays_s), "ms", 100)


def stop_delay_s(window: Any, traffic: Any, awaited: bytes) -> float:
    traffic.clear()
    window.workspace.actions.start.trigger()
    wait_until(lambda: any(awaited in message.data for message in traffic.messages()), 30)
    stage = next(message.address for message in traffic.messages() if message.data == b"?")
    pressed = time.time()
    window.workspace.actions.stop.trigger()
    wait_until(lambda: not window.scans.is_active)
    sent = (m for m in traffic.messages() if m.address == stage and m.direction == ">")
    return next(m.time_s for m in sent if m.time_s >= pressed) - pressed


def use_preset(window: Any, name: str, changes: dict[str, Any]) -> None:
    from emiscope.scanning import read_preset

    window.workspace.panel.set_setup(read_preset(name).changed(changes))


def watch_paints(plot: Any) -> list[float]:
    times: list[float] = []
    plot.view.scene().sigPrepareForPaint.connect(lambda: times.append(time.perf_counter()))
    return times


def rate(times: list[float]) -> float:
    return (len(times) - 1) / (times[-1] - times[0])


def wait_until(condition: Callable[[], object], every_ms: int = 10) -> None:
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    loop, timer = QEventLoop(), QTimer(interval=every_ms, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    QTimer.singleShot(300_000, loop, lambda: loop.exit(1))
    if loop.exec():
        raise TimeoutError("The window did not get there.")
    timer.stop()


if __name__ == "__main__":
    print_figures(measure())
    from emiscope.app.launch import leave

    leave(0)
