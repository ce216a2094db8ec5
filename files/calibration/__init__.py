"""The files that calibrations read and write."""
