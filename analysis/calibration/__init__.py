"""Calibration methods: three antennas, and contactless network analysis."""
