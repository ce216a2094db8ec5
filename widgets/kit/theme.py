"""The light and the dark look."""

from typing import Any, Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

Tone = Literal["info", "good", "warning", "error"]

#: Okabe and Ito's colours, which colour-blind readers can tell apart, on light and dark alike.
CURVE_COLOURS = ("#2f8fd0", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#999999")

_Role = QPalette.ColorRole
# Each entry is (light, dark).
_PALETTE = {
    _Role.Window: ("#f2f3f5", "#26292e"),
    _Role.WindowText: ("#1c1f23", "#e4e6ea"),
    _Role.Base: ("#ffffff", "#1a1c20"),
    _Role.AlternateBase: ("#f5f6f8", "#22252a"),
    _Role.Text: ("#1c1f23", "#e4e6ea"),
    _Role.PlaceholderText: ("#69707a", "#939aa5"),
    _Role.Button: ("#f6f7f8", "#353940"),
    _Role.ButtonText: ("#1c1f23", "#e4e6ea"),
    _Role.Highlight: ("#1f6fb5", "#3d8fd6"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Link: ("#1f6fb5", "#6db3ef"),
    _Role.ToolTipBase: ("#fffef2", "#353940"),
    _Role.ToolTipText: ("#1c1f23", "#e4e6ea"),
}
_DISABLED_TEXT = ("#a0a5ad", "#6c727b")
_CHECK_BOX = ("#ffffff", "#565c66")
_TONES: dict[Tone, tuple[str, str]] = {
    "info": ("#1f6fb5", "#6db3ef"),
    "good": ("#1a7f4b", "#52c58a"),
    "warning": ("#a86400", "#f0b045"),
    "error": ("#c0322b", "#ff8079"),
}


def apply_theme(theme: str) -> None:
    """Use the `light` or the `dark` look; anything else follows the system."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme != "light" and system_is_dark)
    palette = QPalette(QColor(_PALETTE[_Role.Button][dark]), QColor(_PALETTE[_Role.Window][dark]))
    for role, colours in _PALETTE.items():
        palette.setColor(role, QColor(colours[dark]))
    for role in (_Role.Text, _Role.WindowText, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED_TEXT[dark]))
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    # Fusion outlines a box darker than the window, which a dark window would hide.
    palette.setColor(_Role.Base, QColor(_CHECK_BOX[dark]))
    kinds: Any = ("QCheckBox", "QRadioButton")  # the stubs ask for bytes, which PySide refuses
    for kind in kinds:
        QApplication.setPalette(palette, kind)


def is_dark() -> bool:
    return QApplication.palette().color(_Role.Window).lightness() < 128


def tone_colour(tone: Tone) -> QColor:
    return QColor(_TONES[tone][is_dark()])
