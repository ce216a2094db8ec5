"""A folding section whose rows are tied to the keys of a set-up."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFormLayout, QSizePolicy, QToolButton, QWidget

from ...analysis.errors import InputError
from ...scanning.setup import put
from ..kit.layouts import column, form, widget_of
from ..kit.notices import Notice
from ..kit.theme import Tone
from .editors import Editor

W = TypeVar("W", bound=QWidget)


def _always() -> bool:
    return True


@dataclass
class _Row:
    widget: QWidget
    when: Callable[[], bool]
    label: str
    key: str = ""
    editor: Editor[Any] | None = None
    notice: Notice | None = None


class SetupSection(QWidget):
    """A row that does not apply is hidden, and its key is left out of the set-up."""

    changed = Signal()

    def __init__(self, title: str, *, is_open: bool = False, is_main: bool = True) -> None:
        super().__init__()
        self.header = QToolButton(autoRaise=True)
        self.header.setText(title)
        self.header.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.header.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        font = self.header.font()
        font.setBold(is_main)
        self.header.setFont(font)
        self._form: QFormLayout = form()
        self._body = widget_of(self._form)
        self._rows: list[_Row] = []
        self._subsections: list[SetupSection] = []
        self.setLayout(column(self.header, self._body))
        self.header.clicked.connect(lambda: self.set_open(self._body.isHidden()))
        self.set_open(is_open)

    def bind(
        self, label: str, key: str, editor: Editor[W], when: Callable[[], bool] = _always
    ) -> W:
        """Add a row that edits `key`; without a key, the editor only steers other rows."""
        self.add(label, editor.widget, when)
        self._rows[-1].key, self._rows[-1].editor = key, editor if key else None
        for signal in editor.signals:
            signal.connect(self.changed)
        return editor.widget

    def add(self, label: str, widget: W, when: Callable[[], bool] = _always) -> W:
        if label:
            self._form.addRow(label, widget)
        else:
            self._form.addRow(widget)
        self._rows.append(_Row(widget, when, label))
        return widget

    def subsection(self, title: str, when: Callable[[], bool] = _always) -> "SetupSection":
        section = self.add("", SetupSection(title, is_main=False), when)
        section.changed.connect(self.changed)
        self._subsections.append(section)
        return section

    def editor(self, key: str) -> Editor[Any] | None:
        return next((row.editor for _, row in self._all_rows() if row.key == key), None)

    def labels(self) -> dict[str, str]:
        return {row.key: row.label for _, row in self._all_rows() if row.key}

    def write(self, table: Mapping[str, Any]) -> None:
        for _, row in self._all_rows():
            if row.editor:
                row.editor.write(_get(table, row.key))

    def read(self, table: dict[str, Any]) -> dict[str, str]:
        """Show the rows that apply, put their values in `table`, and return what is unreadable."""
        problems = {}
        for section, row in self._all_rows():
            applies = row.when()
            section._form.setRowVisible(row.widget, applies)
            if row.editor:
                try:
                    put(table, row.key, row.editor.read() if applies else None)
                except InputError as error:
                    problems[row.key] = str(error)
        return problems

    def show_messages(self, messages: Mapping[str, str], tone: Tone) -> None:
        """Put each message under its row, and clear the others."""
        for section, row in self._all_rows():
            keys = [key for key in messages if row.key and f"{key}.".startswith(f"{row.key}.")]
            if keys and row.when():
                section._notice_of(row).say(_sentence(messages[keys[0]]), tone)
                if tone == "error":
                    section.set_open(True)
                    self.set_open(True)
            elif row.notice:
                row.notice.clear()

    def _all_rows(self) -> Iterator[tuple["SetupSection", _Row]]:
        yield from ((self, row) for row in self._rows)
        for section in self._subsections:
            yield from section._all_rows()

    def _notice_of(self, row: _Row) -> Notice:
        if row.notice is None:
            row.notice = Notice()
            position: Any = self._form.getWidgetPosition(row.widget)
            self._form.insertRow(position[0] + 1, row.notice)
        return row.notice

    def set_open(self, is_open: bool) -> None:
        self._body.setVisible(is_open)
        self.updateGeometry()
        self.header.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)


def _get(table: Any, key: str) -> Any:
    for name in key.split("."):
        table = table.get(name) if table is not None else None
    return table


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
