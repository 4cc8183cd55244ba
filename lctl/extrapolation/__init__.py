"""The limit K, p → ∞ of a number that is known at several truncations."""
