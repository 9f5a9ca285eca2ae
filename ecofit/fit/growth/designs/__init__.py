"""Data that span a wide range of density: growth curves, density experiments and harvested stocks."""
