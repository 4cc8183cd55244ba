"""One unit of work, named by all that decides its result."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lctl.pipeline.code_digest import code_digest
from lctl.pipeline.resources import Cost

if TYPE_CHECKING:
    from lctl.pipeline.points import PlannedPoint

READABLE_LENGTH = 110
DIGEST_LENGTH = 20


@dataclass(frozen=True, eq=False)
class Job:
    """`function(task, **settings)`. Made by `Plan.compute` and `Plan.publish`.

    `files` are the tables and figures that it writes for people, relative to the results folder.
    """

    rule: str
    label: str
    function: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, Job | Sequence[Job]] = field(default_factory=dict)
    point: PlannedPoint | None = None
    cost: Cost = field(default_factory=Cost)
    files: tuple[str, ...] = ()

    @cached_property
    def description(self) -> str:
        """JSON that tells the runner all it needs."""
        inputs = {
            name: jobs.path if isinstance(jobs, Job) else [job.path for job in jobs]
            for name, jobs in self.inputs.items()
        }
        description = {
            "rule": self.rule,
            "label": self.label,
            "function": f"{self.function.__module__}:{self.function.__name__}",
            "code": code_digest(self.function.__module__),
            "settings": self.settings,
            "inputs": inputs,
            "point": self.point and self.point.description,
            "files": self.files,
        }
        return json.dumps(description, sort_keys=True)

    @cached_property
    def key(self) -> str:
        """The file name. Its readable part keeps only characters that are harmless everywhere."""
        readable = re.sub(r"[^A-Za-z0-9.-]+", "_", f"{self.rule} {self.label}")
        digest = hashlib.sha256(self.description.encode()).hexdigest()[:DIGEST_LENGTH]
        return f"{readable.strip('_.-')[:READABLE_LENGTH]}_{digest}"

    @cached_property
    def path(self) -> str:
        """Its result, relative to the results folder."""
        return f"store/{self.rule}/{self.key}.npz"

    @property
    def log(self) -> str:
        return f"logs/{self.key}.log"

    @property
    def needs(self) -> list[Job]:
        """The jobs that must finish first."""
        jobs = [self.point.fit] if self.point and self.point.fit else []
        for given in self.inputs.values():
            jobs += [given] if isinstance(given, Job) else given
        return jobs
