"""Computing what the Scan page shows, each view at its own pace."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from PySide6.QtCore import QObject

from ..analysis.maps import Map, Spectra, field_maps, level_map, measured_maps, spectra
from ..analysis.progress import Progress
from ..analysis.scan import Scan
from ..analysis.selection import Imaged, Selection, image_selection
from ..analysis.units import to_level_db
from .tasks import TaskRunner

if TYPE_CHECKING:
    from ..analysis.imaging.twin_free import TwinFreeSolver


@dataclass(frozen=True, eq=False)
class Measured:
    frequency_index: int
    maps: dict[str, Map]


@dataclass(frozen=True, eq=False)
class Pictured:
    """An image, its refined map, and maps of the field if that was recovered, not measured."""

    selection: Selection
    imaged: Imaged
    picture: Map
    recovered: dict[str, Map]


class ViewWorker(QObject):
    """While a scan grows, a running task is delivered before the newest request is begun."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.maps, self.image = TaskRunner(self), TaskRunner(self)
        self.focus, self.spectrum, self.side = (TaskRunner(self) for _ in range(3))
        self.autofocus = TaskRunner(self)
        self.runners = (self.maps, self.image, self.focus, self.spectrum, self.side, self.autofocus)
        self._solver: TwinFreeSolver | None = None

    def reset(self) -> None:
        """Drop all work, and the fit that the next one would have started from."""
        for runner in self.runners:
            runner.discard()
        self._solver = None

    def measure(
        self, scan: Scan, selection: Selection, on_done: Callable[[Measured], object]
    ) -> None:
        def work(progress: Progress) -> Measured:
            return Measured(selection.index_in(scan), measured_maps(scan, selection, progress))

        self.maps.submit(work, on_done, interrupt=False)

    def picture(
        self, scan: Scan, selection: Selection, on_done: Callable[[Pictured], object]
    ) -> None:
        def work(progress: Progress) -> Pictured:
            from ..analysis.imaging.twin_free import TwinFreeSolver
            from ..analysis.imaging.views import refined

            solver = self._solver = self._solver or TwinFreeSolver()
            imaged = image_selection(scan, selection, progress, solver)
            is_recovered = imaged.field.has_phase and not (scan.traces.is_complex or scan.network)
            recovered = field_maps(imaged.field) if is_recovered else {}
            return Pictured(selection, imaged, level_map(refined(imaged.image.field)), recovered)

        self.image.submit(work, on_done)

    def refocus(self, imaged: Imaged, height_m: float, on_done: Callable[[Map], object]) -> None:
        def work(_: Progress) -> Map:
            from ..analysis.imaging.views import focused_view

            return level_map(focused_view(imaged.filled, height_m))

        self.focus.submit(work, on_done, interrupt=False)

    def find_distance(
        self,
        scan: Scan,
        selection: Selection,
        imaged: Imaged | None,
        on_done: Callable[[float], object],
    ) -> None:
        def work(progress: Progress) -> float:
            from ..analysis.imaging.focus import autofocus
            from ..analysis.recovery import find_distance

            if imaged and selection.retrieval:
                return autofocus(imaged.filled, progress)
            return find_distance(scan, selection.index_in(scan), selection.recovery, progress)

        self.autofocus.submit(work, on_done)

    def trace(
        self,
        scan: Scan,
        selection: Selection,
        position_m: tuple[float, float] | None,
        on_done: Callable[[Spectra], object],
    ) -> None:
        self.spectrum.submit(
            lambda _: spectra(scan, selection, position_m), on_done, interrupt=False
        )

    def cut(
        self,
        imaged: Imaged,
        position_m: tuple[float, float],
        along: Literal["x", "y"],
        on_done: Callable[[Map], object],
    ) -> None:
        def work(progress: Progress) -> Map:
            from ..analysis.imaging.views import side_view

            cut = side_view(imaged.filled, *position_m, along, progress=progress)
            return Map(cut.grid, {"": to_level_db(cut.total)}, imaged.field.unit, "level")

        self.side.submit(work, on_done, interrupt=False)
