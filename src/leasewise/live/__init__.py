"""Day-by-day operation on one SQLite file."""
