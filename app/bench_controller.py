"""Everything done with the instruments outside a scan."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from PySide6.QtCore import QObject, Signal

from ..analysis.errors import InputError
from ..analysis.progress import Progress, Update
from ..analysis.quantities import format_quantity
from ..instruments.roles import Position, Stage
from ..scanning import doctor, surveys
from ..scanning.bench import Bench
from ..scanning.setup import Setup
from ..widgets.kit.lazy_page import LazyPage
from .workspace import Workspace

if TYPE_CHECKING:
    from ..widgets.bench.page import BenchPage

T = TypeVar("T")
Job = Callable[[Bench, Setup, Progress], T]


class BenchController(QObject):
    page_wanted = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self._ws = workspace
        self.tab: LazyPage[BenchPage] = LazyPage(self._build_page)
        self.position: Position | None = None
        self._is_locked = False
        self._show_error: Callable[[str], object] = workspace.banner.show_error
        panel, bench = workspace.panel, workspace.bench
        panel.bench.connect_requested.connect(self._connect)
        panel.signal.pre_scan_requested.connect(self.page_wanted)
        panel.area.teach_requested.connect(self._begin_teaching)
        panel.method.reference_check_requested.connect(self._check_reference)
        panel.changed.connect(self._offer_sweep)
        bench.located.connect(self._on_located)
        bench.asked.connect(workspace.ask_operator)
        bench.runner.busy_changed.connect(workspace.prompt.clear)
        bench.runner.progressed.connect(self._on_update)
        bench.runner.failed.connect(self._on_failed)
        bench.runner.cancelled.connect(self._stop_watching)

    def set_locked(self, locked: bool) -> None:
        """A scan has the bench, or has given it back."""
        self._is_locked, self._show_error = locked, self._ws.banner.show_error
        self._stop_watching()
        if self.tab.built:
            self.tab.built.set_locked(locked)

    def move_probe_to(self, x_m: float, y_m: float) -> None:
        def move(bench: Bench, setup: Setup, progress: Progress) -> None:
            bench.move_to(Position(x_m, y_m, setup.area.height), progress)

        if self._is_locked:
            self._ws.banner.say("The probe can be moved once the scan has ended.")
        self._submit(move)

    def _build_page(self) -> "BenchPage":
        from ..widgets.bench.page import BenchPage

        page = BenchPage(self._ws.bench.traffic)
        motion, spectrum = page.motion, page.spectrum
        motion.jog_requested.connect(lambda by: self._submit(lambda b, _, p: b.jog(by, p)))
        motion.locate_requested.connect(self._locate)
        motion.home_requested.connect(lambda axes: self._command(lambda s, p: s.home(axes, p)))
        motion.unlock_requested.connect(lambda: self._command(lambda s, p: s.unlock(p)))
        motion.origin_requested.connect(
            lambda gap_m: self._command(lambda s, p: s.set_position(Position(0, 0, gap_m), p))
        )
        motion.outline_requested.connect(lambda: self._submit(surveys.trace_outline))
        motion.area_taught.connect(self._take_area)
        motion.show_position(self.position)
        spectrum.live_button.clicked.connect(self._toggle_watching)
        spectrum.pre_scan_button.clicked.connect(self._pre_scan)
        spectrum.frequencies_chosen.connect(self._take_frequencies)
        page.traffic.doctor_button.clicked.connect(self._run_doctor)
        page.traffic.save_requested.connect(self._save_traffic)
        page.set_locked(self._is_locked)
        if self._ws.panel.setup:
            spectrum.offer_sweep_for(self._ws.panel.setup.signal)
        return page

    def _submit(
        self,
        job: Job[T],
        on_done: Callable[[T], object] = lambda _: None,
        show_error: Callable[[str], object] | None = None,
        *,
        only_watches: bool = False,
    ) -> None:
        """Run a job, unless another has the bench: one move is in flight at a time."""
        ws = self._ws
        if not ws.bench.is_free:
            return
        if (setup := ws.usable_setup()) is None:
            self._stop_watching()
            return

        def done(result: T) -> None:
            on_done(result)
            # The live spectrum steps aside for each job, so that it can be watched while jogging.
            if self.tab.built and self.tab.built.spectrum.live_button.isChecked():
                self._watch()

        if ws.banner.notice.tone == "error":
            ws.banner.clear()
        self._show_error = show_error or ws.banner.show_error
        ws.bench.submit(
            setup.bench, lambda bench, p: job(bench, setup, p), done, only_watches=only_watches
        )

    def _command(self, command: Callable[[Stage, Progress], object]) -> None:
        self._submit(lambda bench, _, p: bench.command_stage(lambda stage: command(stage, p), p))

    def _locate(self) -> None:
        self._submit(lambda bench, _, progress: bench.locate(progress))

    def _begin_teaching(self) -> None:
        self.page_wanted.emit()
        self.tab.page().setFocus()
        self._locate()

    def _connect(self) -> None:
        panel = self._ws.panel

        def show(found: list[Any]) -> None:
            lines = "\n".join(f"{each.what}: {each.detail}" for each in found)
            tone = "good" if all(each.passed for each in found) else "error"
            panel.bench.status.say(lines, tone)
            panel.refresh()

        def show_error(message: str) -> None:
            panel.bench.status.show_error(message)
            panel.refresh()

        self._submit(lambda bench, _, progress: doctor.identify(bench, progress), show, show_error)

    def _check_reference(self) -> None:
        panel = self._ws.panel

        def show(text: str, is_enough: bool = False) -> None:
            panel.method.check_result.say(text, "good" if is_enough else "warning")
            panel.refresh()

        self._submit(surveys.check_reference_level, lambda c: show(c.advice, c.is_enough), show)

    def _run_doctor(self) -> None:
        def examine(bench: Bench, _: Setup, progress: Progress) -> str:
            lines = map(doctor.as_line, doctor.examine(bench, progress))
            return "\n".join([doctor.describe_system(), *lines])

        self._submit(examine, self.tab.page().traffic.report.setPlainText)

    def _sweeping(self, survey: Callable[..., T], on_done: Callable[[T], object]) -> None:
        try:
            sweep = self.tab.page().spectrum.sweep()
        except InputError as error:
            self._stop_watching()
            self._ws.banner.show_error(str(error))
            return
        self._submit(
            lambda bench, setup, progress: survey(bench, setup, sweep, progress),
            on_done,
            only_watches=survey is surveys.watch_spectrum,
        )

    def _pre_scan(self) -> None:
        def show(spectrum: surveys.Spectrum) -> None:
            self.tab.page().spectrum.show_emissions(spectrum)
            if not spectrum.emissions:
                self._ws.banner.say("Nothing stands out from the noise in this range.", "warning")

        self.tab.page().spectrum.live_button.setChecked(False)
        self._sweeping(surveys.pre_scan, show)

    def _toggle_watching(self, wanted: bool) -> None:
        if wanted:
            self._watch()
        elif self._ws.bench.is_watching:
            self._ws.bench.runner.cancel()

    def _watch(self) -> None:
        self._sweeping(surveys.watch_spectrum, lambda _: None)

    def _stop_watching(self) -> None:
        if self.tab.built:
            self.tab.built.spectrum.live_button.setChecked(False)

    def _on_update(self, update: Update) -> None:
        if isinstance(update.partial, surveys.Spectrum):
            name = update.text if self._ws.bench.is_watching else "Max hold"
            self.tab.page().spectrum.show_spectrum(update.partial, name)

    def _on_failed(self, message: str) -> None:
        self._stop_watching()
        self._show_error(message)

    def _on_located(self, position: Position | None) -> None:
        self.position = position
        if self.tab.built:
            self.tab.built.motion.show_position(position)

    def _offer_sweep(self) -> None:
        if self.tab.built and self._ws.panel.setup:
            self.tab.built.spectrum.offer_sweep_for(self._ws.panel.setup.signal)

    def _take_area(self, first: Position, second: Position) -> None:
        self._ws.panel.set_area((first.x_m, second.x_m), (first.y_m, second.y_m))

    def _take_frequencies(self, frequencies_hz: list[float], uncertainty_hz: float) -> None:
        panel = self._ws.panel
        panel.signal.mode.set_value(False)
        panel.set_values(
            {
                "signal.frequencies": [format_quantity(each, "Hz", 7) for each in frequencies_hz],
                "signal.follow": format_quantity(uncertainty_hz, "Hz", 3),
            }
        )

    def _save_traffic(self, path: Path) -> None:
        self._ws.files.submit(lambda _: self._ws.bench.traffic.save(path), lambda _: None)
