"""The counterterm in use, set against the one that stops the drift in K."""

from __future__ import annotations

from lctl.pipeline.plan import Plan

TABLES = ()


def add_jobs(plan: Plan) -> None:
    return
