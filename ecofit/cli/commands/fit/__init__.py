"""Fit a model to your own file."""
