"""report.html: a whole run on one page."""
