"""Settings of the `counterterm_check` stage."""

from lctl.config.fields import Section


class CountertermCheckSection(Section):
    """Estimates the best counterterm Δ* at each coupling point. It runs only in scheme `dressed`."""
