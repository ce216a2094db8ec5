"""The window's tabs, and what they hand to one another."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from ..analysis.recovery import Recovery, recoveries_for
from ..analysis.scan import Method, Scan
from ..widgets.frequency_chooser import FrequencyChooser
from ..widgets.kit.lazy_page import LazyPage
from ..widgets.welcome import Welcome
from .workspace import Workspace

if TYPE_CHECKING:
    from ..analysis.retrieval.result import Retrieval
    from ..files.report.inputs import ReportInputs
    from ..widgets.compare.page import ComparePage
    from ..widgets.far_field.page import FarFieldPage
    from ..widgets.retrieval.page import RetrievalPage
    from ..widgets.scan.page import ScanPage


class Pages(QTabWidget):
    """Each page is built when it is first needed, so that the window is up before the plots are."""

    #: Carries the `ScanPage`, once.
    scan_page_built = Signal(object)

    def __init__(self, workspace: Workspace, bench_tab: QWidget) -> None:
        super().__init__(documentMode=True)
        self._ws = workspace
        actions = workspace.actions
        self.welcome = Welcome(actions.start, actions.open, actions.open_folder)
        self._scan: LazyPage[ScanPage] = LazyPage(self._build_scan)
        self.scan_tab = QStackedWidget()
        self.scan_tab.addWidget(self.welcome)
        self.scan_tab.addWidget(self._scan)
        self.far_field: LazyPage[FarFieldPage] = LazyPage(self._build_far_field)
        self.retrieval: LazyPage[RetrievalPage] = LazyPage(self._build_retrieval)
        self.compare: LazyPage[ComparePage] = LazyPage(self._build_compare)
        tabs = {
            "Scan": self.scan_tab,
            "Far field": self.far_field,
            "Retrieval": self.retrieval,
            "Compare": self.compare,
            "Bench": bench_tab,
        }
        for number, (name, tab) in enumerate(tabs.items(), 1):
            self.addTab(tab, name)
            action = actions.view_menu.addAction(name, lambda t=tab: self.show_tab(t))
            action.setShortcut(f"Ctrl+{number}")
        self.frequency = FrequencyChooser()
        self.setCornerWidget(self.frequency)
        self.frequency.hide()
        self.frequency.chosen.connect(lambda index: self.scan.choose_frequency(index))
        document = workspace.document
        document.replaced.connect(self._on_replaced)
        document.changed.connect(self._on_changed)
        self.currentChanged.connect(self._hand_on)
        actions.add_to_comparison.triggered.connect(lambda: self.add_to_comparison())
        workspace.panel.changed.connect(self._advise)
        self._advise()
        self._list_recent_files()

    @property
    def scan(self) -> "ScanPage":
        return self._scan.page()

    def remember(self) -> None:
        if page := self._scan.built:
            for name, splitter in page.splitters.items():
                self._ws.settings.set_layout(name, splitter.saveState())
            self._ws.settings.set("look", page.image.display.remembered())

    def show_tab(self, tab: QWidget) -> None:
        self.setCurrentWidget(tab)

    def set_background(self, background: Scan) -> None:
        self.scan.select(background=background)

    def add_to_comparison(self, *earlier: Scan) -> None:
        """Show the open scan beside those that are being compared, and any `earlier` ones."""
        self.show_tab(self.compare)
        if (scan := self._ws.document.scan) is not None:
            self.compare.page().add_scans([*earlier, scan])

    def mask_source(self, x_m: float, y_m: float) -> None:
        self.show_tab(self.far_field)
        self.far_field.page().toggle_mask(x_m, y_m)

    def retrieve(self) -> None:
        self.show_tab(self.retrieval)
        self.retrieval.page().run()

    def report_inputs(self, calibrations: Sequence[Any]) -> "ReportInputs":
        """Gather what the pages show. On the Compare page, the comparison is the subject."""
        from ..files.report.inputs import ReportInputs

        page, compare, far_field = self.scan, self.compare.built, self.far_field.built
        scan, selection, imaged = page.scan, page.selection, page.settled
        if compare and compare.comparison and len(compare.scans) > 1 and compare.isVisible():
            return ReportInputs(
                compare.scans,
                scan and scan.notes,
                compare.comparison.images[0].field.frequency_hz,
                comparison=compare.comparison,
                calibrations=calibrations,
            )
        if selection.band is not None:
            imaged = None
        far_field = far_field if imaged and far_field and far_field.result else None
        return ReportInputs(
            [scan] if scan else [],
            frequency_hz=imaged.field.frequency_hz if imaged else page.frequency_hz,
            recovery=scan and selection.recovery_in(scan),
            distance_m=selection.distance_m,
            plane_m=selection.focus_m,
            image=imaged and imaged.image,
            field=imaged and imaged.field,
            background=selection.background,
            far_field=far_field and far_field.result,
            far_field_sweep=far_field and far_field.sweep,
            limit=far_field and far_field.limit,
            retrieval=self.retrieval.built and self.retrieval.built.result,
            calibrations=calibrations,
        )

    def _on_replaced(self) -> None:
        document = self._ws.document
        self.scan.set_scan(document.scan, document.is_live)
        self.scan_tab.setCurrentWidget(self._scan if document.scan else self.welcome)
        self.show_tab(self.scan_tab)
        self._list_recent_files()

    def _advise(self) -> None:
        self.welcome.set_is_virtual(self._ws.panel.bench.is_virtual())

    def _list_recent_files(self) -> None:
        self.welcome.set_recent_files(self._ws.settings.recent_files())

    def _on_changed(self) -> None:
        document = self._ws.document
        if document.scan is not None:
            self.scan.update_scan(document.scan, document.is_live)
            if not document.is_live:
                self._hand_on()

    def _hand_on(self) -> None:
        """Give the other pages the scan, field and image on show."""
        document, page = self._ws.document, self.scan
        scan, imaged, index = document.scan, page.imaged, page.frequency_index
        finished = None if document.is_live else scan
        if isinstance(tab := self.currentWidget(), LazyPage):
            tab.page()
        if scan is not None and index is not None:
            self.frequency.show_frequency(scan, index)
        is_followed = tab in (self.far_field, self.retrieval)
        self.frequency.setVisible(is_followed and scan is not None and index is not None)
        if far_field := self.far_field.built:
            far_field.set_scan(scan, page.selection.recovery)
            # The last image stays until the next has come, so that the masks carry over.
            far_field.set_field(imaged and imaged.field, imaged and imaged.image)
        if retrieval := self.retrieval.built:
            retrieval.set_scan(finished, index or 0)
        if compare := self.compare.built:
            compare.set_current(finished, page.settled and page.settled.image, page.frequency_hz)

    def _use_retrieval(self, retrieval: "Retrieval | None") -> None:
        scan = self._ws.document.scan
        if scan is not None and Recovery.RETRIEVAL in recoveries_for(scan):
            self.scan.select(retrieval=retrieval, recovery=Recovery.RETRIEVAL)

    def _build_scan(self) -> "ScanPage":
        from ..widgets.scan.page import ScanPage

        page, settings = ScanPage(), self._ws.settings
        for name, splitter in page.splitters.items():
            splitter.restoreState(settings.layout(name))
        page.image.display.restore(settings.get("look", {}))
        page.image.heatmap.position_actions["Far field without this source"] = self.mask_source
        page.imaged_changed.connect(self._hand_on)
        page.frequency_changed.connect(self._hand_on)
        page.declared_hologram.connect(lambda: self._ws.document.edit(method=Method.HOLOGRAPHY))
        page.retrieval_requested.connect(self.retrieve)
        page.results.notes_edited.connect(lambda notes: self._ws.document.edit(notes=notes))
        self.scan_page_built.emit(page)
        return page

    def _build_far_field(self) -> "FarFieldPage":
        from ..widgets.far_field.page import FarFieldPage

        page = FarFieldPage()
        page.calibration_requested.connect(self._ws.actions.probe.trigger)
        return page

    def _build_retrieval(self) -> "RetrievalPage":
        from ..widgets.retrieval.page import RetrievalPage

        page = RetrievalPage()
        page.retrieved.connect(self._use_retrieval)
        return page

    def _build_compare(self) -> "ComparePage":
        from ..widgets.compare.page import ComparePage

        return ComparePage()
