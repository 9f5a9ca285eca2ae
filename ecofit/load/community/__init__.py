"""A table of species in samples, in any layout, as arrays."""
