"""The scan file, import, export and reports."""

import lazy_loader

# The public interface. Each name is imported on first use, which keeps the start quick.
__getattr__, __dir__, __all__ = lazy_loader.attach(  # pyright: ignore[reportUnsupportedDunderAll]
    __name__,
    submod_attrs={
        "exporters.export": ["export_fields", "export_scan"],
        "import_options": ["ImportOptions"],
        "loading": ["load_scan", "load_scans"],
        "probe_library": ["load_probe"],
        "report.build": ["build_report", "write_report"],
        "report.inputs": ["ReportInputs"],
    },
)
