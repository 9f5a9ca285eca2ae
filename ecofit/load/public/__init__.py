"""The public data sets: finding their files, and making tidy tables of them."""
