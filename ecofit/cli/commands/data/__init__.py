"""List and download the public data sets."""
