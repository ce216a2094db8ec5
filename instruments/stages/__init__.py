"""Drivers for the stages that move the probe."""
