"""Settings of the `comparison` stage."""

from lctl.config.fields import Section


class ComparisonSection(Section):
    """Comparison with every number that the paper publishes. Its tolerances cannot be configured."""
