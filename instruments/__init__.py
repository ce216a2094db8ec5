"""Instrument roles, drivers and the virtual bench."""
