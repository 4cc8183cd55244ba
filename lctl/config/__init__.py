"""Reads and validates a scan's config. `lctl.config.load.load_config` is the way in."""
