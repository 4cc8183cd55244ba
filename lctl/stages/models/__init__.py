"""Closed forms and solvable models."""
