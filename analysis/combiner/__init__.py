"""Phase from a spectrum analyzer: the probe's wave from its sums with a reference."""
