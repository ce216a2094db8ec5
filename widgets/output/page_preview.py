"""A report's pages on screen."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPalette, QPixmap
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea

from ..kit.layouts import column, widget_of

PAGE_WIDTH_PX = 720


class PagePreview(QScrollArea):
    """Pages one below the other. New pages take the old ones' places, so the view stays put."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: list[QLabel] = []
        self.hint = QLabel("Preparing the pages…", alignment=Qt.AlignmentFlag.AlignCenter)
        self._column = column(self.hint, margin=10)
        self.setWidget(widget_of(self._column))
        self.setWidgetResizable(True)
        self.setBackgroundRole(QPalette.ColorRole.Mid)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(PAGE_WIDTH_PX + 40)

    def show_hint(self, text: str) -> None:
        self.show_pages([])
        self.hint.setText(text)
        self.hint.show()

    def show_pages(self, images: Sequence[QImage]) -> None:
        self.hint.hide()
        while len(self.pages) > len(images):
            self.pages.pop().deleteLater()
        while len(self.pages) < len(images):
            self.pages.append(QLabel(alignment=Qt.AlignmentFlag.AlignCenter))
            self._column.addWidget(self.pages[-1])
        for page, image in zip(self.pages, images, strict=True):
            image.setDevicePixelRatio(image.width() / PAGE_WIDTH_PX)
            page.setPixmap(QPixmap.fromImage(image))
