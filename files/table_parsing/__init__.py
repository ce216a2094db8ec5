"""How the text of a table is taken apart. `files.tables` is the way in."""
