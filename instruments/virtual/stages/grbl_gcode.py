"""The G-code that the virtual GRBL understands, and the error that it gives for the rest."""

import re
from dataclasses import dataclass

_WORD = re.compile(r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))?|(.)")
_GROUPS = {
    "motion": ("G0", "G1"),
    "action": ("G4", "G10", "G53", "G92", "G92.1"),
    "system": ("G54", "G55", "G56", "G57", "G58", "G59"),
    "plane": ("G17", "G18", "G19"),
    "units": ("G21", "G20"),
    "distance": ("G90", "G91"),
    "rate": ("G94",),
    "spindle": ("M5", "M3", "M4"),
    "coolant": ("M9", "M8"),
}
_GROUP_OF = {command: group for group, commands in _GROUPS.items() for command in commands}
COORDINATE_SYSTEMS = _GROUPS["system"]


class Refused(Exception):
    """A line that earns `error:<code>`."""

    def __init__(self, code: int) -> None:
        self.code = code


@dataclass(frozen=True)
class Block:
    """One line: its commands by modal group, and its other words by letter."""

    commands: dict[str, str]
    words: dict[str, float]


def default_modes() -> dict[str, str]:
    return {group: commands[0] for group, commands in _GROUPS.items() if group != "action"}


def parse_block(line: str, axes: str) -> Block:
    """Parse a line that is already in capitals, without spaces or comments."""
    block = Block({}, {})
    for letter, number, stray in _WORD.findall(line):
        if stray or not number:
            raise Refused(1 if stray else 2)
        value = float(number)
        if letter in "GM":
            _add_command(block, letter, value)
        elif letter not in axes + "FLNPST":
            raise Refused(20)
        elif letter in block.words:
            raise Refused(25)
        elif value < 0 and letter in "FNPST":
            raise Refused(4)
        else:
            block.words[letter] = value
    return block


def _add_command(block: Block, letter: str, value: float) -> None:
    command = f"{letter}{value:g}"
    if command not in _GROUP_OF:
        # The firmware keeps the number in one byte, and takes the overflow for a fraction.
        raise Refused(23 if value > 255 else 20)
    if _GROUP_OF[command] in block.commands:
        raise Refused(21)
    block.commands[_GROUP_OF[command]] = command
