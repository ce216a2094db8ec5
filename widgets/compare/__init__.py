"""The Compare page: scans side by side, before and after."""
