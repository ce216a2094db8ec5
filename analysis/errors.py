"""Errors whose message is written for the user."""


class EmiscopeError(Exception):
    """A failure whose message names the cause and can be shown as it is."""


class InputError(EmiscopeError, ValueError):
    """A file, setting or request that cannot be used."""


class Cancelled(Exception):
    """The user asked for the work to stop."""
