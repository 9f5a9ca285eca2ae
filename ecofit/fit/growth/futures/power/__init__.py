"""How much data would decide: by simulating censuses, or from the profile of a planned experiment."""
