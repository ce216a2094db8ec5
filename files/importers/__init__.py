"""Readers for the formats that users bring."""
