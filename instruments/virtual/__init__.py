"""The virtual bench: loopback servers that speak real wire protocols."""
