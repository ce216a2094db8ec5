"""What can go wrong with an instrument, sorted by what a scan may do about it."""

from ..analysis.errors import EmiscopeError


class InstrumentError(EmiscopeError):
    """An instrument refused something or cannot do it. Trying again will not help."""


class LinkError(InstrumentError):
    """A reply was late, garbled or missing, or the link dropped. Reconnecting may cure it."""


class PositionLost(InstrumentError):
    """An alarm or a reset: nothing may move until a person has confirmed the position."""
