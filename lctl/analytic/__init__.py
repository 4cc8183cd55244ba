"""Closed forms and solvable models of hep-ph/9704408, in units g²N/a = 1."""

from lctl.analytic.link_convergence import convergence_rate

__all__ = ["convergence_rate"]
