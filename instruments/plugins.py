"""Drivers from other packages, which join through an entry point."""

import logging
from typing import TypeVar

ENTRY_POINT_GROUP = "emiscope.drivers"

Role = TypeVar("Role")

_log = logging.getLogger(__name__)


def drivers_for(role: type[Role]) -> list[type[Role]]:
    """Return the installed driver classes that play `role`, in the order of their names.

    A driver has a class method `recognises(identity)` and is made as `Driver(link, identity)`.
    One that cannot be loaded is logged and left out, so that it cannot block the others.
    """
    from importlib.metadata import entry_points

    drivers = []
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        try:
            driver = entry.load()
        except Exception as error:  # another package's import may raise anything
            _log.warning("The driver '%s' cannot be loaded: %s", entry.name, error)
            continue
        if not isinstance(driver, type) or not hasattr(driver, "recognises"):
            _log.warning("The driver '%s' is not a class with a recognises method.", entry.name)
        elif issubclass(driver, role):
            drivers.append(driver)
    return drivers
