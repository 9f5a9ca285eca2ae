"""Users' files and public data sets in, tidy tables out."""
