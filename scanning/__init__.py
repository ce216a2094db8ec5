"""Set-ups, paths and the acquisition loop."""
