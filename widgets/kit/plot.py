"""What every plot has: the theme, a hint while empty, and saving as a picture."""

from html import escape
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QPainter, QPalette, QResizeEvent
from PySide6.QtWidgets import QApplication, QLabel, QMenu, QStackedLayout, QWidget

from ...analysis.errors import EmiscopeError
from ...files.atomic import written_whole
from .file_dialogs import ask_save_path

_PICTURE_SCALE = 2
_TITLE_MARGIN_PX = 145


class Plot(QWidget):
    """A pyqtgraph `PlotItem`, as `item`, in a widget. Add any pyqtgraph item to it."""

    def __init__(self, title: str = "", hint: str = "") -> None:
        super().__init__()
        self.view: Any = pg.GraphicsLayoutWidget()
        self.view.ci.setContentsMargins(4, 2, 6, 2)
        self.view.setFrameShape(QLabel.Shape.NoFrame)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.item: Any = self.view.addPlot(enableMenu=False)
        self.item.hideButtons()
        self._title = title
        self._axis_labels: dict[str, str] = {}
        self._hint = QLabel(hint, alignment=Qt.AlignmentFlag.AlignCenter, wordWrap=True)
        self._hint.setTextFormat(Qt.TextFormat.PlainText)
        self._hint.setMargin(16)
        self._hint.setAutoFillBackground(True)
        self._hint.setBackgroundRole(QPalette.ColorRole.Base)
        self._hint.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self.view)
        self._stack.addWidget(self._hint)
        self.setMinimumSize(160, 110)
        if hint:
            self.show_hint(hint)

    @property
    def hint(self) -> str:
        """The words that stand in place of the plot; empty while the plot shows."""
        return self._hint.text() if self._stack.currentWidget() is self._hint else ""

    @property
    def title(self) -> str:
        return self._title

    def show_hint(self, text: str) -> None:
        """Show words in place of the plot, until it is given data."""
        self._hint.setText(text)
        self._stack.setCurrentWidget(self._hint)

    def show_plot(self) -> None:
        self._stack.setCurrentWidget(self.view)

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self._draw_title()

    def set_axis_labels(self, bottom: str, left: str) -> None:
        if self._axis_labels != {"bottom": bottom, "left": left}:
            self._axis_labels = {"bottom": bottom, "left": left}
            self._apply_theme()

    def fit_view(self) -> None:
        self.item.enableAutoRange()

    def picture(self) -> QImage:
        image = QImage(self.view.size() * _PICTURE_SCALE, QImage.Format.Format_RGB32)
        self._render(image, QRectF(image.rect()))
        return image

    def save_picture(self, path: Path) -> None:
        """Save as SVG or PNG, by the ending of `path`."""
        with written_whole(path) as scratch:
            if path.suffix.lower() == ".svg":
                from PySide6.QtSvg import QSvgGenerator

                generator = QSvgGenerator()
                generator.setFileName(str(scratch))
                generator.setSize(self.view.size())
                generator.setResolution(self.logicalDpiX())
                generator.setViewBox(self.view.rect())
                self._render(generator, QRectF(self.view.rect()))
            elif not self.picture().save(str(scratch)):
                raise EmiscopeError(f"Cannot write {path}. Is its folder writable?")

    def fill_menu(self, menu: QMenu, event: QContextMenuEvent) -> None:
        menu.addAction("Fit to view", self.fit_view)
        menu.addAction("Copy picture", lambda: QApplication.clipboard().setImage(self.picture()))
        menu.addAction("Save picture…", self._ask_and_save)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self.hint:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            self.fill_menu(menu, event)
            menu.popup(event.globalPos())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._draw_title()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._apply_theme()
        super().changeEvent(event)

    def _apply_theme(self) -> None:
        self.view.setBackground(self.palette().color(QPalette.ColorRole.Base))
        for side in ("bottom", "left"):
            self._style_axis(self.item.getAxis(side), self._axis_labels.get(side, ""))
        self._draw_title()

    def _text_colour(self) -> QColor:
        return self.palette().color(QPalette.ColorRole.Text)

    def _style_axis(self, axis: Any, label: str) -> None:
        axis.setPen(self.palette().color(QPalette.ColorRole.PlaceholderText))
        axis.setTextPen(self._text_colour())
        axis.enableAutoSIPrefix(False)
        axis.setLabel(label or None, color=self._text_colour().name())

    def _draw_title(self) -> None:
        # A long title is cut, or it would push the plot out of its widget.
        room = self.width() - _TITLE_MARGIN_PX
        title = self.fontMetrics().elidedText(self._title, Qt.TextElideMode.ElideMiddle, room)
        self.item.setTitle(escape(title) if self._title else None, color=self._text_colour())
        self.item.titleLabel.setText(escape(title), size=f"{self.font().pointSizeF():g}pt")

    def _render(self, device: Any, target: QRectF) -> None:
        painter = QPainter(device)
        painter.fillRect(target, self.palette().color(QPalette.ColorRole.Base))
        self.view.scene().render(painter, target, self.view.sceneRect())
        painter.end()

    def _ask_and_save(self) -> None:
        if path := ask_save_path(self, "Save picture", "plot.png", "PNG (*.png);;SVG (*.svg)"):
            self.save_picture(path)
