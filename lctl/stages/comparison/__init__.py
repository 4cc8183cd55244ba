"""The numbers that hep-ph/9704408 publishes, set beside those of a run."""
