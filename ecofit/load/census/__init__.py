"""Counts over time, as people keep them, made ready for the growth models."""
