"""The states of the paper's two networks, to start a network file from."""

from ..network import PathSetting

_STEPS_DB = (0.0, 6.0, 12.0, 18.0, 24.0, 30.0)
_STEPS_VOLTS = (0.0, 1.0, 2.0, 3.0, 4.0, 5.0)


def sum_and_difference() -> dict[str, PathSetting]:
    """Switches A and B pick one of two cables, and C the hybrid's sum or difference: 24 states."""
    return {
        f"{output}-cable{cable}-step{step}": PathSetting(
            {"A": cable, "B": cable, "C": port}, control_volts=volts
        )
        for port, output in enumerate(("sum", "difference"), 1)
        for cable in (1, 2)
        for step, volts in enumerate(_STEPS_VOLTS, 1)
    }


def three_cables() -> dict[str, PathSetting]:
    """Switches A and B pick one of three cables, and only the sum is taken: 18 states."""
    return {
        f"cable{cable}-step{step}": PathSetting({"A": cable, "B": cable}, attenuation_db)
        for cable in (1, 2, 3)
        for step, attenuation_db in enumerate(_STEPS_DB, 1)
    }
