"""Set-ups, paths and the acquisition loop."""

import lazy_loader

# The public interface. Each name is imported on first use, which keeps the start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach(  # pyright: ignore[reportUnsupportedDunderAll]
    __name__,
    submod_attrs={
        "run": ["run_scan"],
        "setup": ["Setup"],
        "setup_file": ["read_preset", "read_setup", "write_setup"],
    },
)
