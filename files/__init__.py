"""The scan file, import, export and reports."""
