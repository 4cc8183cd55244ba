"""Settings of the `distributions` stage."""

from lctl.config.fields import Section


class DistributionsSection(Section):
    """Distributions inside each level."""
