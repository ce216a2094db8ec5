"""Reports: one content model, written as PDF or as HTML."""
