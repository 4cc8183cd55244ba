"""Settings of the `dispersion` stage."""

from lctl.config.fields import Section


class DispersionSection(Section):
    """Dispersion in transverse momentum."""
