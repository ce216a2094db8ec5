"""The Scan page: measured maps, the source image, the spectrum and the results."""
