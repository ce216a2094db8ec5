"""A tab whose contents are imported and built only when they are first needed."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from .layouts import column

W = TypeVar("W", bound=QWidget)


class LazyPage(QWidget, Generic[W]):
    """`built` is the page once it exists."""

    def __init__(self, build: Callable[[], W]) -> None:
        super().__init__()
        self.built: W | None = None
        self._build = build
        self._layout = column()
        self.setLayout(self._layout)

    def page(self) -> W:
        if self.built is None:
            self.built = self._build()
            self._layout.addWidget(self.built)
        return self.built

    def showEvent(self, event: QShowEvent) -> None:
        self.page().show()
        super().showEvent(event)
