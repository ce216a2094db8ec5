"""What a user can choose about a retrieval."""

import enum
from dataclasses import dataclass

from ..errors import InputError

LARGEST_HELD_SHARE = 0.5


class RetrievalMethod(enum.StrEnum):
    PAGM = "pagm"
    DIPOLES = "dipoles"

    @property
    def label(self) -> str:
        return "Phase angle gradient" if self is RetrievalMethod.PAGM else "Equivalent dipoles"


class Optimiser(enum.StrEnum):
    LBFGS = "lbfgs"
    #: Steepest descent with a line search, as published.
    STEEPEST = "steepest"


class Start(enum.StrEnum):
    """The phases that the gradient method begins with."""

    ZERO = "zero"
    RANDOM = "random"
    #: Those of an earlier result. Equivalent dipoles carry on from it too.
    LAST = "last"


class DipoleKind(enum.StrEnum):
    ELECTRIC = "electric"
    MAGNETIC = "magnetic"


@dataclass(frozen=True)
class RetrievalSettings:
    """How to retrieve. `iterations` bounds the gradient method; `seed` makes runs repeatable.

    The plane at `hold_out_height_m`, and a random `hold_out_share` of the points, are kept out
    of the fit to test it. A `dipole_kind` of None leaves the kind to the data.
    """

    optimiser: Optimiser = Optimiser.LBFGS
    start: Start = Start.ZERO
    iterations: int = 300
    hold_out_height_m: float | None = None
    hold_out_share: float = 0.0
    dipole_kind: DipoleKind | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.iterations < 1:
            raise InputError("Allow at least one iteration.")
        if not 0 <= self.hold_out_share <= LARGEST_HELD_SHARE:
            raise InputError(
                f"Hold out between 0 and {LARGEST_HELD_SHARE:.0%} of the readings, "
                f"not {self.hold_out_share:.0%}."
            )
