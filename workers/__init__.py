"""Thin QThread shells round scanning and analysis."""
