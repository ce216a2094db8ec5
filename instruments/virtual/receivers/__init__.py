"""Strict virtual twins of the receivers."""
