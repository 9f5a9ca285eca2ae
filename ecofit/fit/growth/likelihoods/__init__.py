"""What was measured: the chance of the data under any growth model."""
