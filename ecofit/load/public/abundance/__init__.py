"""Public data on abundance: community samples, body sizes with densities, and the ocean's size spectrum."""
