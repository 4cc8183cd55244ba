"""Settings of the `models` stage."""

from lctl.config.fields import Section


class ModelsSection(Section):
    """The solvable models."""
