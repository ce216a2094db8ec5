"""Phase from magnitudes on several planes, and equivalent source models."""
