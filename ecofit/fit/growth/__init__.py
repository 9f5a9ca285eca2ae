"""Density dependence: a model says how a population grows, a likelihood what was measured, an engine how to infer."""
