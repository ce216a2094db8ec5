"""Messages that stand beside what they concern."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import QLabel, QTextBrowser

from ...analysis.field import Finding
from .theme import Tone, tone_colour


class Notice(QLabel):
    """A tinted line of advice, or an error. It takes no room while it has nothing to say."""

    def __init__(self, text: str = "", tone: Tone = "info") -> None:
        super().__init__()
        self.tone: Tone = tone
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setContentsMargins(9, 4, 6, 4)
        # Otherwise a long path, which cannot wrap, would push the window off the screen.
        self.setMinimumWidth(60)
        self.setText(text)
        if not text:
            self.hide()

    def say(self, text: str, tone: Tone = "info") -> None:
        self.tone = tone
        self.setText(text)
        if self.parentWidget() is not None or not text:
            self.setVisible(bool(text))
        self._fit()
        self.update()

    def show_error(self, text: str) -> None:
        self.say(text, "error")

    def clear(self) -> None:
        self.say("")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        # Nested forms do not pass on the height that wrapped text needs, and would cut it.
        if self.isVisible():
            self.setMinimumHeight(0)
            self.setMinimumHeight(self.heightForWidth(self.width()))

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = tone_colour(self.tone)
        painter = QPainter(self)
        painter.fillRect(0, 0, 3, self.height(), colour)
        colour.setAlpha(30)
        painter.fillRect(self.rect(), colour)
        painter.end()
        super().paintEvent(event)


class Caption(QLabel):
    """Quiet explanatory words."""

    def __init__(self, text: str = "") -> None:
        super().__init__(text)
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setForegroundRole(QPalette.ColorRole.PlaceholderText)


class FindingsList(QTextBrowser):
    """The reasons to doubt a result, or that there are none."""

    findings: tuple[Finding, ...] | None = None

    def __init__(self, hint: str = "") -> None:
        super().__init__()
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        self.setPlaceholderText(hint)

    def set_findings(self, findings: Sequence[Finding]) -> None:
        if tuple(findings) == self.findings:
            return
        self.findings = tuple(findings)
        self._draw(findings)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.findings is not None:
            self._draw(self.findings)
        super().changeEvent(event)

    def _draw(self, findings: Sequence[Finding]) -> None:
        warning, good = tone_colour("warning").name(), tone_colour("good").name()
        lines = [
            f'<p><b style="color:{warning}">{finding.code.replace("-", " ").capitalize()}.</b> '
            f"{escape(finding.message)}</p>"
            for finding in findings
        ]
        self.setHtml("".join(lines) or f'<b style="color:{good}">No check raised a doubt.</b>')

    def clear(self) -> None:
        self.findings = None
        super().clear()
