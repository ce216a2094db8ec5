"""The data model, units and all mathematics."""
