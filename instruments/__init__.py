"""Instrument roles, drivers and the virtual bench."""

import lazy_loader

# The public interface. Each name is imported on first use, which keeps the start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach(  # pyright: ignore[reportUnsupportedDunderAll]
    __name__,
    submod_attrs={
        "errors": ["InstrumentError", "LinkError", "PositionLost"],
        "link": ["Link"],
        "roles": [
            "AppliedSettings",
            "Attenuator",
            "Identity",
            "Position",
            "Receiver",
            "ReceiverSettings",
            "Stage",
            "Supply",
            "Switch",
            "Trace",
        ],
    },
)
