"""Measurements of speed and accuracy. The tests run small versions of a few."""
