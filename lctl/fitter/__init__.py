"""The engine of the fit: conditions, the search for minima of χ², and the errors of what follows."""
