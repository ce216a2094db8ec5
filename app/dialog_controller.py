"""Opens the dialogs for export, report, photo and calibration, and applies what they give."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog

from ..analysis.photo import Area, Photo
from ..analysis.scan import Method
from ..analysis.selection import Selection
from ..widgets.kit.dialogs import present
from .pages import Pages
from .workspace import Workspace


class DialogController(QObject):
    #: Carries the `Photo` for the next scan, or None.
    photo_chosen = Signal(object)
    library_changed = Signal()

    def __init__(
        self, workspace: Workspace, pages: Pages, probe_position: Callable[[], Any]
    ) -> None:
        super().__init__(workspace.window)
        self._ws, self._pages, self._probe_position = workspace, pages, probe_position
        self._next_photo: Photo | None = None
        self._guides: dict[type, Any] = {}
        actions, document = workspace.actions, workspace.document
        actions.export.triggered.connect(self._export)
        actions.report.triggered.connect(self._report)
        actions.photo.triggered.connect(self._photo_of_scan)
        actions.probe.triggered.connect(self._choose_probe)
        actions.three_antennas.triggered.connect(self._three_antennas)
        actions.contactless.triggered.connect(self._contactless)
        actions.network.triggered.connect(self._network)
        actions.conjugate.triggered.connect(lambda on: document.edit(conjugate=on))
        actions.is_hologram.triggered.connect(
            lambda on: document.edit(method=Method.HOLOGRAPHY if on else Method.MAGNITUDE)
        )
        workspace.panel.area.photo_requested.connect(self._photo_of_area)
        workspace.panel.method.network_requested.connect(self._network)
        document.replaced.connect(self._enable_actions)
        document.changed.connect(self._enable_actions)
        self._enable_actions()

    def set_locked(self, locked: bool) -> None:
        """A scan has the instruments, which these dialogs would take from it."""
        actions = self._ws.actions
        for action in (actions.three_antennas, actions.contactless, actions.network):
            action.setEnabled(not locked)

    def _enable_actions(self) -> None:
        actions, scan = self._ws.actions, self._ws.document.scan
        has_readings = scan is not None and len(scan.readings) > 0
        for action in (actions.export, actions.add_to_comparison):
            action.setEnabled(has_readings)
        actions.report.setEnabled(has_readings or bool(self._calibrations()))
        actions.save_scan.setEnabled(has_readings and not self._ws.document.is_stored)
        actions.photo.setEnabled(scan is not None)
        actions.conjugate.setEnabled(scan is not None and scan.traces.is_complex)
        actions.conjugate.setChecked(scan is not None and scan.conjugate)
        may_be_hologram = scan is not None and scan.method in (Method.MAGNITUDE, Method.HOLOGRAPHY)
        actions.is_hologram.setEnabled(may_be_hologram and not self._ws.document.is_live)
        actions.is_hologram.setChecked(scan is not None and scan.method is Method.HOLOGRAPHY)

    def _export(self) -> None:
        from ..files.exporters.content import ExportRequest
        from ..widgets.output.export_dialog import ExportDialog

        page, selection = self._pages.scan, self._pages.scan.selection
        if (scan := page.scan) is None:
            return
        shown = ExportRequest(
            frequency_index=page.frequency_index,
            recovery=selection.recovery_in(scan),
            distance_m=selection.distance_m,
            plane_m=selection.focus_m,
            retrieval=selection.retrieval,
        )
        dialog = ExportDialog(scan, shown, self._ws.document.sources, self._ws.window)
        dialog.notice.say(_left_out(selection), "warning")
        present(dialog)

    def _report(self) -> None:
        from ..widgets.output.report_dialog import ReportDialog

        document, inputs = self._ws.document, self._pages.report_inputs(self._calibrations())
        dialog = ReportDialog(inputs, document.sources, self._ws.window)
        if inputs.image is None and inputs.comparison is None:
            dialog.notice.say(_left_out(self._pages.scan.selection), "warning")
        dialog.saved.connect(self._announce)
        at_first = dialog.notes()
        keep = document.while_open(lambda notes: notes != at_first and document.edit(notes=notes))
        present(dialog, on_closed=lambda: keep(dialog.notes()))

    def _edit_scan(self, dialog: QDialog, apply: Callable[[], object]) -> None:
        """Show a dialog that changes the open scan, until another scan takes that one's place."""
        self._ws.document.replaced.connect(dialog.reject)
        present(dialog, apply)

    def _announce(self, path: Path) -> None:
        url = QUrl.fromLocalFile(str(path))
        self._ws.banner.say(
            f"Saved {path}.", "good", {"Open": lambda: QDesktopServices.openUrl(url)}
        )

    def _photo_of_scan(self) -> None:
        from ..widgets.photo.dialog import PhotoDialog

        if scan := self._ws.document.scan:
            dialog = PhotoDialog(scan.photo, None, self._ws.window, with_area=False)
            self._edit_scan(dialog, lambda: self._ws.document.edit(photo=dialog.photo()))

    def _photo_of_area(self) -> None:
        from ..widgets.photo.dialog import PhotoDialog

        panel = self._ws.panel
        area = panel.setup and Area(*panel.setup.area.x, *panel.setup.area.y)
        dialog = PhotoDialog(self._next_photo, area, self._ws.window)
        dialog.set_probe_position(lambda: (here := self._probe_position()) and tuple(here[:2]))

        def apply() -> None:
            self._next_photo = dialog.photo()
            self.photo_chosen.emit(self._next_photo)
            if drawn := dialog.area():
                panel.set_area((drawn.x_min_m, drawn.x_max_m), (drawn.y_min_m, drawn.y_max_m))

        present(dialog, apply)

    def _choose_probe(self) -> None:
        from ..widgets.calibration.probe_dialog import ProbeDialog

        ws, index = self._ws, self._pages.scan.frequency_index
        scan, setup = ws.document.scan, ws.panel.setup
        if scan is None:
            tones_hz = setup.signal.frequencies if setup else ()
            dialog = ProbeDialog(None, tones_hz, ws.window, for_setup=True)
            present(dialog, lambda: self._scan_with(dialog.library_name))
        else:
            shown_hz = None if index is None else float(scan.frequencies_hz[index])
            dialog = ProbeDialog(
                scan.corrections, scan.frequencies_hz, ws.window, frequency_hz=shown_hz
            )
            self._edit_scan(dialog, lambda: ws.document.edit(corrections=dialog.chain))
        dialog.finished.connect(self.library_changed)

    def _scan_with(self, name: str) -> None:
        panel, banner = self._ws.panel, self._ws.banner
        if panel.setup is None:
            banner.show_error(panel.problem)
        else:
            panel.set_setup(panel.setup.changed({"signal.probe": name}))
            banner.say(f"The next scan is {f'corrected for {name}' if name else 'uncalibrated'}.")

    def _three_antennas(self) -> None:
        from ..widgets.calibration.three_antenna_dialog import ThreeAntennaDialog

        self._calibrate(ThreeAntennaDialog)

    def _contactless(self) -> None:
        from ..widgets.calibration.contactless_dialog import ContactlessDialog

        self._calibrate(ContactlessDialog)

    def _calibrate(self, kind: type) -> None:
        """Show a calibration's dialog, which keeps its measurements between openings."""
        if kind not in self._guides:
            guide = self._guides[kind] = kind(self._ws.window)
            guide.finished.connect(self._enable_actions)
            guide.finished.connect(self.library_changed)
        # Modal: it may use the bench's own instruments, so no scan may start behind it.
        self._guides[kind].open()

    def _calibrations(self) -> list[Any]:
        return [guide.last_result for guide in self._guides.values() if guide.last_result]

    def _network(self) -> None:
        from ..widgets.network.dialog import NetworkDialog

        panel = self._ws.panel
        setup = panel.setup_apart_from_method()
        if setup is None:
            self._ws.banner.show_error(panel.problem)
            return
        dialog = NetworkDialog(setup.bench, setup.signal, panel.network_path(), self._ws.window)
        dialog.network_chosen.connect(self._use_network)
        dialog.setModal(True)
        present(dialog)

    def _use_network(self, path: Path) -> None:
        self._ws.panel.set_values({"method.network": str(path)})
        self._ws.banner.say(f"Scans through a combiner now use the network in {path}.", "good")


def _left_out(selection: Selection) -> str:
    """Name what the Scan page shows that a file made afresh from the readings will not."""
    choices = {
        "the band": selection.band is not None,
        "the subtracted background": selection.subtracts_background,
        "the choice of plane": selection.plane_index > 0,
    }
    names = " and ".join(name for name, is_chosen in choices.items() if is_chosen)
    return names and f"Unlike the Scan tab, this is made without {names}."
