"""The data model, units and all mathematics."""

import lazy_loader

# The public interface. Each name is imported on first use, which keeps the start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach(  # pyright: ignore[reportUnsupportedDunderAll]
    __name__,
    submod_attrs={
        "corrections": ["apply_chain"],
        "errors": ["EmiscopeError", "InputError"],
        "far_field": ["FarFieldOptions", "estimate_far_field"],
        "field": ["Field", "Finding"],
        "imaging.comparison": ["compare_images"],
        "imaging.image": ["SourceImage", "form_image"],
        "imaging.propagation": ["propagate"],
        "progress": ["Progress"],
        "recovery": ["Recovery", "recover_field"],
        "retrieval.retrieve": ["retrieve"],
        "retrieval.settings": ["RetrievalSettings"],
        "scan": ["Method", "Scan"],
    },
)
