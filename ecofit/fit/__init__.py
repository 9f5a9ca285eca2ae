"""Arrays and tables in, immutable results out."""
