"""For each method: when to choose it, what it needs, and how it is wired."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ...analysis.scan import Method


@dataclass(frozen=True)
class MethodGuide:
    """The reference's blocks and the probe's lead to the first of the `joined` blocks."""

    title: str
    advice: str
    reference: tuple[str, ...]
    probe: tuple[str, ...]
    joined: tuple[str, ...]


GUIDES = {
    Method.MAGNITUDE: MethodGuide(
        "Magnitude map",
        "For hot spots close above a board. Needs a probe and an analyzer.",
        (),
        ("Probe",),
        ("Analyzer",),
    ),
    Method.HOLOGRAPHY: MethodGuide(
        "Holography",
        "For where one frequency radiates from. Needs a fixed reference antenna and a combiner.",
        ("Reference",),
        ("Probe",),
        ("Combiner", "Analyzer"),
    ),
    Method.STEPPED: MethodGuide(
        "Stepped reference",
        "For beams and close scans, where a hologram's twin overlaps. Adds a switch and 3 cables.",
        ("Reference", "3 cables"),
        ("Probe",),
        ("Combiner", "Analyzer"),
    ),
    Method.PHASE_RESOLVED: MethodGuide(
        "Phase by spectrum analyzer",
        "For the phase of many tones at once. Needs switched cables, an attenuator, a combiner.",
        ("Reference", "Cables,\nattenuator"),
        ("Probe",),
        ("Combiner", "Analyzer"),
    ),
    Method.ESM: MethodGuide(
        "ESM by VNA",
        "For strong or driven devices, if you have a VNA. It measures the phase directly.",
        ("Reference or drive, port 1",),
        ("Probe, port 2",),
        ("VNA",),
    ),
    Method.MULTI_PLANE: MethodGuide(
        "Magnitudes on several planes",
        "For when there is no reference at all. Needs a probe or field meter, and a z axis.",
        (),
        ("Probe at 2 or more heights",),
        ("Receiver",),
    ),
}


class WiringDiagram(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._guide = GUIDES[Method.MAGNITUDE]

    def set_guide(self, guide: MethodGuide) -> None:
        self._guide = guide
        self.setFixedHeight(62 if guide.reference else 28)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        guide, painter = self._guide, QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        branches = [branch for branch in (guide.reference, guide.probe) if branch]
        depth = max(map(len, branches))
        joined_width = 65.0
        branch_width = (self.width() - joined_width * len(guide.joined)) / depth
        middle, lane = self.height() / 2, self.height() / len(branches)
        joined = [
            _box(depth * branch_width + place * joined_width, joined_width, middle)
            for place in range(len(guide.joined))
        ]
        self._draw_chain(painter, guide.joined, joined)
        for number, branch in enumerate(branches):
            centre = lane * (number + 0.5)
            boxes = [
                _box(place * branch_width, branch_width, centre) for place in range(len(branch))
            ]
            self._draw_chain(painter, branch, boxes)
            inlet = QPointF(joined[0].left(), middle + (centre - middle) / 3)
            bend = inlet.x() - 4
            corners = [(boxes[-1].right(), centre), (bend, centre), (bend, inlet.y())]
            painter.drawPolyline([*(QPointF(*corner) for corner in corners), inlet])
        painter.end()

    def _draw_chain(self, painter: QPainter, names: tuple[str, ...], boxes: list[QRectF]) -> None:
        line = QPen(self.palette().placeholderText().color())
        for place, (name, box) in enumerate(zip(names, boxes, strict=True)):
            painter.setPen(line)
            painter.setBrush(self.palette().base())
            painter.drawRoundedRect(box, 3, 3)
            if place:
                y = box.center().y()
                painter.drawLine(QPointF(boxes[place - 1].right(), y), QPointF(box.left(), y))
            painter.setPen(self.palette().text().color())
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)
        painter.setPen(line)


def _box(left: float, width: float, centre: float) -> QRectF:
    return QRectF(left + 0.5, centre - 13, width - 9, 26)
