"""Panels, plots and dialogs that show state and emit signals."""
