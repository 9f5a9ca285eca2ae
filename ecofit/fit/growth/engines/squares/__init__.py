"""Maximum likelihood for sums of squares, on many data sets at once."""
