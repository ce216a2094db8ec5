"""The acquisition loop: one scan from its first check to its recorded outcome."""

import contextlib
import logging
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..analysis.errors import Cancelled, EmiscopeError
from ..analysis.monitoring import monitor_findings, monitor_reading
from ..analysis.photo import Photo
from ..analysis.progress import Progress
from ..analysis.scan import Flag, Method, Notes, Scan
from ..files.scan_file.reader import read_scan
from ..files.scan_file.recorder import ScanRecorder
from ..files.scan_file.writer import require_unused, write_scan
from ..instruments.roles import AppliedSettings, Position
from . import motion, new_scan, resuming
from .bench import Bench
from .plan import Plan
from .run_control import Listener, ReadingStored, Remark, RunControl
from .sampler import Sampler
from .setup import Setup
from .states import Event, State

_LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class ScanJob:
    """What to scan, and into which file.

    `more` adds to a finished quick scan at least that many times its points again.
    `position_confirmed` is a person's word that the probe is where the stage says.
    """

    setup: Setup
    path: Path
    resume: bool = False
    more: float = 0.0
    position_confirmed: bool = False
    photo: Photo | None = None
    notes: Notes = field(default_factory=Notes)


class Acquisition:
    """Runs one job on a bench. Command it through `control`; `listener` hears of its course."""

    def __init__(
        self,
        job: ScanJob,
        bench: Bench,
        listener: Listener = lambda _: None,
        progress: Progress | None = None,
    ) -> None:
        self.job = job
        self.control = RunControl(listener, progress or Progress())
        self._bench = bench
        self._listener = listener
        self._progress = self.control.progress
        self._recorder: ScanRecorder | None = None
        # A run that ends before this leaves the last one's outcome in the file as it stands.
        self._has_begun = False
        self._time_offset_s = 0.0
        self._warnings: set[str] = set()

    def snapshot(self) -> Scan | None:
        """Return what is stored so far, or None before the file exists. Safe from any thread."""
        return self._recorder and self._recorder.snapshot()

    def run(self) -> None:
        """Scan until done or stopped. A failure is recorded in the file, and then raised."""
        self.control.apply(Event.START)
        bench = self._bench
        before = bench.operator, bench.report
        bench.operator, bench.report = self._ask, self._remark
        try:
            self._scan()
        except (Cancelled, KeyboardInterrupt) as interruption:
            self._end("stopped")
            self.control.stop()
            self.control.apply(Event.FINISH)
            if isinstance(interruption, KeyboardInterrupt):
                raise
        except Exception as error:
            self._end("failed", str(error))
            self.control.apply(Event.FAIL, str(error))
            raise
        else:
            self._end("completed")
            self.control.apply(Event.FINISH)
        finally:
            bench.operator, bench.report = before

    def _scan(self) -> None:
        if not self._has_work():
            self.control.apply(Event.READY)
            return
        sampler, recorder, plan = self._prepare()
        self.control.apply(Event.READY)
        every = self.job.setup.method.monitor_every
        for step in plan.steps(self._progress):
            if self.control.state is not State.RUNNING:
                recorder.flush()
                self.control.wait_until_running()
            self._progress.check()
            self._measure(sampler, recorder, step.position, step.site.component, step.state)
            plan.record(step.site, step.state, recorder.count - 1)
            self._listener(ReadingStored(plan.done, plan.total))
            if every and plan.done % every == 0:
                self._monitor(sampler, recorder, step.site.component)
        recorder.revise_provenance(readings_planned=plan.done)

    def _has_work(self) -> bool:
        """Make the checks that need no instrument."""
        job, method = self.job, self.job.setup.method
        if job.resume:
            stored = read_scan(job.path)
            resuming.check_same_setup(stored, job.setup)
            if stored.provenance.outcome == "completed" and not job.more:
                return False
        else:
            require_unused(job.path, "Resume it, or choose another name.")
        jumps = method.path == "quick" or method.monitor_every is not None
        motion.check_path(self._bench.setup.limits, self._plan(()).path_m(), in_any_order=jumps)
        return True

    def _prepare(self) -> tuple[Sampler, ScanRecorder, Plan]:
        job, setup, bench, progress = self.job, self.job.setup, self._bench, self._progress
        if job.resume:
            # Claimed before any instrument is touched, in case another program is scanning.
            self._recorder = ScanRecorder(job.path)
        scan, warnings = self.snapshot(), []
        resuming.confirm_position(bench, scan, job.position_confirmed, progress)
        sampler = Sampler(bench, setup.signal, progress)
        if scan is None:
            scan = new_scan.empty_scan(setup, job.path.stem, bench, sampler.applied, progress)
        else:
            resuming.inherit_originals(bench.receiver(progress), scan)
            resuming.check_same_bench(scan, bench, sampler.applied)
            warnings = resuming.changes_since(scan, setup, bench.receiver(progress))
        sampler.settings = new_scan.path_settings(setup, scan)
        for setting in list(sampler.settings.values())[:1]:
            bench.select(setting, progress)
        if self._recorder is None:
            write_scan(replace(scan, photo=job.photo or scan.photo, notes=job.notes), job.path)
            self._recorder = ScanRecorder(job.path)
        plan = self._plan(tuple(sampler.settings))
        plan.recall()
        self._begin(self._recorder, plan, sampler.applied, warnings)
        self._time_offset_s = float(scan.readings.times_s.max(initial=0.0)) - bench.clock.now_s()
        self._listener(ReadingStored(plan.done, plan.total))
        return sampler, self._recorder, plan

    def _begin(
        self, recorder: ScanRecorder, plan: Plan, applied: AppliedSettings, warnings: list[str]
    ) -> None:
        self._has_begun = True
        recorder.revise_provenance(
            instruments=new_scan.instrument_record(self._bench, applied),
            readings_planned=plan.total,
            outcome="",
        )
        recorder.note(f"Resumed after {plan.done} readings." if self.job.resume else "Started.")
        for note in applied.read_back.get("notes", ()):
            self._remark(f"Receiver: {note}")
        for warning in warnings:
            self._remark(warning)

    def _plan(self, states: tuple[str, ...]) -> Plan:
        setup = self.job.setup
        if setup.method.path == "quick":
            from .quick_plan import QuickPlan

            return QuickPlan(setup, states, self._stored, self.job.more)
        if setup.method.kind is Method.PHASE_RESOLVED and setup.method.phase_tolerance:
            from .adaptive_plan import AdaptivePlan

            return AdaptivePlan(setup, states, self._stored)
        return Plan(setup, states, self._stored)

    def _stored(self) -> Scan:
        assert self._recorder is not None
        return self._recorder.snapshot()

    def _measure(
        self,
        sampler: Sampler,
        recorder: ScanRecorder,
        position: Position,
        component: str,
        state: str,
        flags: int = 0,
    ) -> None:
        trace = sampler.take(position, component, state)
        flags |= trace.flags | (Flag.NO_DATA if np.isnan(trace.values).all() else 0)
        time_s = self._bench.clock.now_s() + self._time_offset_s
        recorder.add(position, component, state, time_s, flags, trace.values)
        if flags & Flag.OVERLOAD:
            self._warn_once("overload", "The receiver is overloaded. Add attenuation.")
        if flags & Flag.NO_DATA:
            self._warn_once("no-data", "The receiver had no data for a point, which is left out.")

    def _monitor(self, sampler: Sampler, recorder: ScanRecorder, component: str) -> None:
        scan = recorder.snapshot()
        index = monitor_reading(scan, component)
        if index is None:
            return
        position = Position(*scan.readings.positions_m[index].tolist())
        state = str(scan.readings.states[index])
        self._measure(sampler, recorder, position, component, state, Flag.MONITOR)
        for finding in monitor_findings(recorder.snapshot()):
            self._warn_once(finding.code, finding.message)

    def _ask(self, request: str, progress: Progress) -> None:
        if self._recorder is not None:
            self._recorder.flush()
        self.control.ask(request, progress)

    def _warn_once(self, code: str, message: str) -> None:
        if code not in self._warnings:
            self._warnings.add(code)
            self._remark(message)

    def _remark(self, message: str) -> None:
        _LOGGER.warning(message)
        if self._recorder is not None:
            self._recorder.note(message)
        self._listener(Remark(message))

    def _end(self, outcome: str, reason: str = "") -> None:
        """Stop the stage, restore the instruments and close the file, each even if one fails."""
        with contextlib.suppress(EmiscopeError), contextlib.ExitStack() as steps:
            if self._recorder is not None:
                steps.callback(self._recorder.close)
                if self._has_begun:
                    steps.callback(self._record_outcome, self._recorder, outcome, reason)
            steps.callback(self._bench.rest)
            steps.callback(self._bench.halt)

    def _record_outcome(self, recorder: ScanRecorder, outcome: str, reason: str) -> None:
        instruments = resuming.with_parting_position(recorder.snapshot(), self._bench)
        recorder.revise_provenance(outcome=outcome, instruments=instruments)
        recorder.note(f"{outcome.capitalize()}. {reason}".strip())
