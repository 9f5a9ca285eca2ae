"""Fit a model to your own file: counts over time, growth curves, experiments, stocks or communities."""
