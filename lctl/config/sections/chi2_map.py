"""Settings of the `chi2_map` stage."""

from lctl.config.fields import Section


class Chi2MapSection(Section):
    """Map of χ² over (λ1, λ2)."""
