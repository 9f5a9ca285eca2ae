"""Communities in a fluctuating environment: Lehman and Tilman's three models, and sublinear growth."""
