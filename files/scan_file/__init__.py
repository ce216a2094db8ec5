"""The `.emiscan` file: SQLite, with each reading committed as it is taken."""
