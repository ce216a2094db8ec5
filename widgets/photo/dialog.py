"""Loading a picture of the device, tying it to the scan's axes, and drawing the scan area."""

from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage, QPixmap
from PySide6.QtWidgets import QDialog, QGridLayout, QGroupBox, QWidget

from ...analysis.errors import InputError
from ...analysis.photo import Area, Photo, Point, first_area
from ...files.pictures import read_picture
from ...workers.tasks import TaskRunner
from ..kit.controls import button
from ..kit.fields import Choice, QuantityEdit
from ..kit.file_dialogs import ask_open_path
from ..kit.layouts import column, row
from ..kit.notices import Caption, Notice
from ..kit.task_bar import TaskBar
from .point_row import PointRow
from .views import AreaView, PointsView

_PICTURES = "Pictures (*.png *.jpg *.jpeg *.bmp *.tif *.tiff *.webp);;All files (*)"
# Where the points start, as shares of the picture: the first two are opposite corners.
_FIRST_PLACES = ((0.15, 0.85), (0.85, 0.15), (0.85, 0.85), (0.15, 0.15))
_POINT_COUNTS = {
    2: "Two points: a layout, or a photo from above",
    4: "Four points: a slanted photo",
}


class PhotoDialog(QDialog):
    """Once accepted, `photo()` is the registered photo, or None if it was removed.

    `area()` is the scan area; `with_area=False` leaves that out, for a scan already made.
    """

    def __init__(
        self,
        photo: Photo | None = None,
        area: Area | None = None,
        parent: QWidget | None = None,
        *,
        with_area: bool = True,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Photo of the device")
        self.setAcceptDrops(True)
        self._with_area = with_area
        self._photo: Photo | None = None
        self._image, self._pixmap = b"", QPixmap()
        self._is_area_chosen = area is not None
        self._probe_position: Callable[[], Point | None] | None = None
        self.runner = TaskRunner(self)
        self._make_widgets()
        self._lay_out()
        self._connect()
        self._show_rows()
        self.remove_button.setVisible(photo is not None)
        self.ok_button.setEnabled(False)
        if area is not None:
            self._show_area(area)
        if photo is not None:
            self.runner.submit(
                lambda _: QImage.fromData(photo.image), lambda image: self._restore(photo, image)
            )
        self.resize(1080, 640)

    def photo(self) -> Photo | None:
        return self._photo

    def area(self) -> Area | None:
        return self._typed_area() if self._with_area and self._photo else None

    def set_probe_position(self, source: Callable[[], Point | None] | None) -> None:
        """Offer the probe's last known (x, y) in metres. `source` must answer at once."""
        self._probe_position = source
        self._show_rows()

    def load(self, path: Path) -> None:
        """Read a picture in the background."""

        def read(_: object) -> tuple[bytes, QImage]:
            image = read_picture(path).image
            return image, QImage.fromData(image)

        self.runner.submit(read, lambda result: self._show_new_picture(*result))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        self.load(Path(event.mimeData().urls()[0].toLocalFile()))

    def done(self, result: int) -> None:
        self.runner.discard()
        super().done(result)

    def _make_widgets(self) -> None:
        self.load_button = button("Load picture…")
        self.count_choice = Choice(_POINT_COUNTS, "Four points also take out perspective")
        self.points_view, self.area_view = PointsView(), AreaView(self._with_area)
        self.rows = [PointRow(number) for number in range(1, 5)]
        edges = ("Lowest x", "Highest x", "Lowest y", "Highest y")
        self.area_edits = [QuantityEdit("m", tooltip=f"{edge} to scan, in mm") for edge in edges]
        self.notice = Notice()
        self.remove_button = button("Remove photo")
        self.ok_button = button("Use photo")
        self.cancel_button = button("Cancel")

    def _lay_out(self) -> None:
        points = QGridLayout()
        for index, point in enumerate(self.rows):
            for place, widget in enumerate(point.widgets):
                points.addWidget(widget, index, place)
        points_box = QGroupBox("Where each point lies, on the scan's axes")
        points_box.setLayout(column(points, None, margin=6))
        x_from, x_to, y_from, y_to = self.area_edits
        advice = Caption("Drag over the picture, pull a corner of the frame, or type its edges.")
        area_box = QGroupBox("Scan area")
        spans = row("x from", x_from, "to", x_to), row("y from", y_from, "to", y_to)
        area_box.setLayout(column(*spans, advice, None, margin=6))
        layout = column(
            row(self.load_button, self.count_choice, (TaskBar(self.runner, "Reading…"), 1), None),
            (row((self.points_view, 1), (self.area_view, 1)), 1),
            row((points_box, 1), (area_box, 1)),
            self.notice,
            row(self.remove_button, None, self.ok_button, self.cancel_button),
            margin=10,
        )
        self.setLayout(layout)
        area_box.setVisible(self._with_area)

    def _connect(self) -> None:
        self.runner.failed.connect(self.notice.show_error)
        self.load_button.clicked.connect(self._browse)
        self.count_choice.currentIndexChanged.connect(self._on_count)
        self.points_view.moved.connect(self._register)
        self.area_view.drawn.connect(self._on_area_drawn)
        for point in self.rows:
            point.x.textChanged.connect(self._register)
            point.y.textChanged.connect(self._register)
            point.probe_button.clicked.connect(lambda *_, point=point: self._use_probe(point))
        for edit in self.area_edits:
            edit.textChanged.connect(self._on_area_typed)
        self.remove_button.clicked.connect(self._remove)
        self.ok_button.clicked.connect(self.accept)
        self.cancel_button.clicked.connect(self.reject)

    def _browse(self) -> None:
        if path := ask_open_path(self, "Load a picture of the device", _PICTURES):
            self.load(path)

    def _restore(self, photo: Photo, image: QImage) -> None:
        if image.isNull():
            self.notice.show_error("The stored photo is damaged. Load it again.")
            return
        self.count_choice.set_value(len(photo.pixels))
        for point, position_m in zip(self.rows, photo.positions_m, strict=False):
            point.set_position(position_m)
        self._show_new_picture(photo.image, image, photo.pixels)

    def _show_new_picture(self, data: bytes, image: QImage, pixels: tuple[Point, ...] = ()) -> None:
        self._image, self._pixmap = data, QPixmap.fromImage(image)
        self.points_view.set_picture(self._pixmap)
        self._place_points(pixels)

    def _on_count(self) -> None:
        self._show_rows()
        if self._image:
            self._place_points(self.points_view.pixels())

    def _place_points(self, kept: tuple[Point, ...]) -> None:
        first = [(x * self._pixmap.width(), y * self._pixmap.height()) for x, y in _FIRST_PLACES]
        self.points_view.set_pixels([*kept, *first[len(kept) :]][: self.count_choice.value()])
        self._register()

    def _show_rows(self) -> None:
        for index, point in enumerate(self.rows):
            is_used = index < self.count_choice.value()
            for widget in (point.label, point.x, point.y):
                widget.setVisible(is_used)
            point.probe_button.setVisible(is_used and self._probe_position is not None)

    def _use_probe(self, point: PointRow) -> None:
        position_m = self._probe_position() if self._probe_position else None
        if position_m is None:
            self.notice.say("The probe's position is not known. Connect the stage.", "warning")
            return
        point.set_position(position_m)
        self._register()

    def _register(self) -> None:
        """Square the picture up as the points now stand, or say what keeps it from that."""
        self._photo = None
        self.ok_button.setEnabled(False)
        self.notice.clear()
        if not self._image:
            return
        try:
            typed = [point.position_m() for point in self.rows[: self.count_choice.value()]]
            if None in typed:
                self.area_view.show_hint(f"Type the position of point {typed.index(None) + 1}.")
                return
            photo = Photo(self._image, self.points_view.pixels(), tuple(filter(None, typed)))
            self.area_view.set_photo(photo, self._pixmap)
        except InputError as error:
            self.area_view.show_hint("The points do not fix the picture yet.")
            self.notice.show_error(str(error))
            return
        self._photo = photo
        if not self._is_area_chosen:
            self._show_area(first_area(photo))
        self._check_area()

    def _show_area(self, area: Area) -> None:
        self._fill_area_edits(area)
        self.area_view.set_area(area)
        self.area_view.fit_view()

    def _fill_area_edits(self, area: Area) -> None:
        for edit, edge_m in zip(self.area_edits, astuple(area), strict=True):
            edit.set_value(edge_m)

    def _on_area_drawn(self, area: Area) -> None:
        self._is_area_chosen = True
        self._fill_area_edits(area)
        self._check_area()

    def _on_area_typed(self) -> None:
        self._is_area_chosen = True
        if area := self._typed_area():
            self.area_view.set_area(area)
            self.area_view.fit_view()
        self._check_area()

    def _typed_area(self) -> Area | None:
        try:
            area = Area(*(edit.value() for edit in self.area_edits))
        except InputError:
            return None
        return area if min(area.width_m, area.height_m) >= 0 else None

    def _check_area(self) -> None:
        if self._photo is None:
            return
        is_good = not self._with_area or self._typed_area() is not None
        self.notice.show_error("" if is_good else "Give the area's edges, the lower of each first.")
        self.ok_button.setEnabled(is_good)

    def _remove(self) -> None:
        self._photo = None
        self.accept()
