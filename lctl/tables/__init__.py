"""The columns and the wording that the stages share."""

from __future__ import annotations
