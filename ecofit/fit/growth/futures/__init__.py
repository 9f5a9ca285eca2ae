"""What a model leads to: simulated censuses, projections, and the power of a study."""
