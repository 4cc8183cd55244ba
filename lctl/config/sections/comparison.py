"""Settings of the `comparison` stage."""

from lctl.config.fields import Section


class ComparisonSection(Section):
    """Comparison with the published numbers."""
