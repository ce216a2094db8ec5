"""What GRBL 1.1 says, and what it means."""

import re
from dataclasses import dataclass

_NUMBERS = r"-?\d+\.\d+(?:,-?\d+\.\d+){2,}"
_STATUS = re.compile(rf"<([A-Za-z]+(?::\d)?)\|([MW])Pos:({_NUMBERS})((?:\|[ -{{]*)*)>")
_OFFSET = re.compile(rf"\|WCO:({_NUMBERS})(?:\||$)")
_SETTING = re.compile(r"\$(\d+)=(-?\d+\.?\d*)")

_ALARMS = {
    1: "a limit switch was hit, and steps may have been lost",
    2: "a move would have passed the soft limit, and was refused",
    3: "it was reset while moving, and steps may have been lost",
    6: "homing was interrupted",
    7: "a door was opened during homing",
    8: "homing could not pull off the limit switch",
    9: "homing did not find the limit switch",
}
_ERRORS = {
    1: "a letter was expected",
    2: "a number was malformed",
    3: "this build has no such command",
    5: "homing is switched off ($22=0)",
    7: "its EEPROM could not be read",
    8: "it is not idle",
    9: "it is locked by an alarm or a jog",
    10: "soft limits need homing",
    11: "the line is too long",
    13: "its safety door is open",
    15: "the jog would pass the travel limit",
    20: "this build does not know the command or the axis",
    22: "no feed rate is set",
}


@dataclass(frozen=True)
class Status:
    """One status report, in the controller's unit. `offset` comes only now and then."""

    state: str
    position: tuple[float, ...]
    in_machine_space: bool
    offset: tuple[float, ...] | None

    @property
    def moving(self) -> bool:
        return self.state in ("Run", "Jog", "Home", "Hold:1", "Door:2", "Door:3")

    @property
    def listening(self) -> bool:
        """Whether lines are answered; a hold, an open door and sleep leave them waiting."""
        return self.state in ("Idle", "Alarm", "Check")


def parse_status(line: str) -> Status | None:
    """Return the report that `line` is, or None if it is no whole report."""
    if (match := _STATUS.fullmatch(line)) is None:
        return None
    position = _numbers(match[3])
    offset = _numbers(found[1]) if (found := _OFFSET.search(match[4])) else None
    if "WCO" in match[4] and len(offset or ()) != len(position):
        return None
    return Status(match[1], position, match[2] == "M", offset)


def parse_settings(lines: list[str]) -> dict[int, float]:
    return {int(match[1]): float(match[2]) for line in lines if (match := _SETTING.fullmatch(line))}


def bracketed(lines: list[str], name: str) -> str:
    """Return the text of the line `[name:text]`, or nothing."""
    start = f"[{name}:"
    return next((line[len(start) : -1] for line in lines if line.startswith(start)), "")


def explain_alarm(code: int) -> str:
    return f"The stage's controller raised alarm {code}: {_ALARMS.get(code, 'see its manual')}."


def explain_error(code: int) -> str:
    return f"{_ERRORS.get(code, 'see its manual')} (error {code})"


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))
