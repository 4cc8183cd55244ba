"""Figures. Each is drawn from one tidy table, which the workflow writes beside it."""
