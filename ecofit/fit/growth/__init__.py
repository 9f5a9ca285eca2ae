"""Density dependence in single populations: the θ-scaled θ-logistic."""
