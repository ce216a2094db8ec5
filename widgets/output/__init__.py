"""The dialogs that export data and write reports."""
