"""Settings of the `spin` stage."""

from lctl.config.fields import Section


class SpinSection(Section):
    """Spin of each level."""
