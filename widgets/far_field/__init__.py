"""The Far field page: pattern, cuts, masks and the limit line."""
