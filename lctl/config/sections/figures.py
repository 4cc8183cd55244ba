"""Settings of the `figures` stage."""

from lctl.config.fields import Section


class FiguresSection(Section):
    """Figures."""
