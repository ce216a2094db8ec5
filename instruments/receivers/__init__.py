"""Drivers for spectrum analyzers, network analyzers and field meters."""
