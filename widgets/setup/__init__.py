"""The set-up panel: bench, signal, area and method."""
