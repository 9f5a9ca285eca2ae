"""The table of docs/calibration.md. Each other module here that has a list of ``CASES`` adds its rows."""
