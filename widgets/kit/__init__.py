"""Plots, fields and notices that every page and dialog is built from."""
