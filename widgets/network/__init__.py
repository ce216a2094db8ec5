"""The dialog that describes, measures and checks a combining network."""
