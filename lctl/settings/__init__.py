"""The types of the values that a config, or a call that takes the same keys, may hold."""
