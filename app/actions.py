"""The window's menus and tool bar. Controllers connect to the actions."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QActionGroup, QIcon, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolBar

from ..resources import resource_path


class Actions:
    def __init__(self, window: QMainWindow) -> None:
        bar = window.menuBar()
        self._add_file_menu(bar.addMenu("&File"))
        self._add_scan_menu(bar.addMenu("&Scan"))
        self._add_data_menu(bar.addMenu("&Data"))
        self._add_calibrate_menu(bar.addMenu("&Calibrate"))
        self.view_menu = bar.addMenu("&View")
        self._add_view_entries(self.view_menu)
        help_menu = bar.addMenu("&Help")
        self.show_log = _add(help_menu, "Show the &log file")
        self.about = _add(help_menu, "&About emiscope")
        self.tool_bar = self._add_tool_bar(window)

    def _add_file_menu(self, menu: QMenu) -> None:
        self.new = _add(menu, "&New", "Ctrl+N", "Put the open scan away, and keep the set-up")
        self.open = _add(menu, "&Open…", "Ctrl+O", "Open a scan, or import any measured file")
        self.open_folder = _add(menu, "Open a &folder…", "Ctrl+Shift+O")
        self.import_with_options = _add(menu, "&Import with options…", "Ctrl+I")
        self.recent_menu = menu.addMenu("Open &recent")
        self.save_scan = _add(menu, "Save &as a scan file…", "Ctrl+Shift+S")
        menu.addSeparator()
        self.load_setup = _add(menu, "&Load set-up…", "Ctrl+L")
        self.save_setup = _add(menu, "&Save set-up…", "Ctrl+S")
        menu.addSeparator()
        self.export = _add(
            menu, "&Export…", "Ctrl+E", "Readings, field or image, for other programs"
        )
        self.report = _add(menu, "Re&port…", "Ctrl+P", "Write a PDF or HTML report")
        menu.addSeparator()
        self.quit = _add(menu, "&Quit", "Ctrl+Q")

    def _add_scan_menu(self, menu: QMenu) -> None:
        self.start = _add(menu, "&Start", "F5", "Start a new scan with this set-up", "start")
        self.pause = _add(menu, "&Pause", "F6", "Pause after the present reading", "pause")
        self.resume = _add(menu, "&Resume", "F7", "Go on with the paused or unfinished scan")
        self.stop = _add(menu, "STOP", "Esc", "Stop the stage and the scan at once", "stop")
        self.more = _add(menu, "&More points", "F8", "Give this quick scan twice as many points")
        menu.addSeparator()
        self.reuse_setup = _add(menu, "&Use the open scan's set-up")
        self.choose_folder = _add(menu, "&Folder for new scans…")

    def _add_data_menu(self, menu: QMenu) -> None:
        self.photo = _add(menu, "&Photo of the device…")
        self.add_to_comparison = _add(menu, "Add to the &comparison", "Ctrl+D")
        self.attach_network = _add(menu, "Resolve the phase with a &network file…")
        self.is_hologram = _add(menu, "These magnitudes are a &hologram")
        self.conjugate = _add(menu, "&Flip the phase convention")
        for action in (self.is_hologram, self.conjugate):
            action.setCheckable(True)

    def _add_calibrate_menu(self, menu: QMenu) -> None:
        self.probe = _add(menu, "&Probe and corrections…", "Ctrl+K")
        self.three_antennas = _add(menu, "&Three antennas…")
        self.contactless = _add(menu, "&Contactless network analysis…")
        self.network = _add(menu, "Combiner &network…")

    def _add_view_entries(self, menu: QMenu) -> None:
        self.show_setup = _add(menu, "&Set-up panel", "F9")
        self.show_setup.setCheckable(True)
        self.show_setup.setChecked(True)
        self.themes = QActionGroup(menu)
        theme_menu = menu.addMenu("&Theme")
        for theme in ("system", "light", "dark"):
            action = self.themes.addAction(_add(theme_menu, theme.capitalize()))
            action.setCheckable(True)
            action.setData(theme)
        menu.addSeparator()

    def _add_tool_bar(self, window: QMainWindow) -> QToolBar:
        bar = window.addToolBar("Main")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addActions([self.new, self.open, self.export, self.report])
        bar.addSeparator()
        bar.addActions([self.start, self.pause, self.resume, self.stop, self.more])
        bar.addSeparator()
        return bar


def _add(menu: QMenu, text: str, keys: str = "", tip: str = "", icon: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.setIconText(text.replace("&", "").removesuffix("…"))
    if tip:
        action.setToolTip(f"{tip} ({keys})")
    if icon:
        action.setIcon(QIcon(str(resource_path("icons", f"{icon}.svg"))))
    return action
