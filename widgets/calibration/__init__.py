"""The calibration dialogs: probes, three antennas and contactless network analysis."""
