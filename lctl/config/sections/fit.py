"""Settings of the `fit` stage."""

from lctl.config.fields import Section


class FitSection(Section):
    """Fit of the scaling trajectory."""
