"""The arguments of a `Model`'s methods, which are the keys of a stage's section of the config."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

from pydantic import Field, create_model

from lctl.errors import ArgumentError, InputError
from lctl.settings.fields import Count, LevelCount, Section, Settings, Tolerance
from lctl.settings.messages import validated
from lctl.settings.truncations import Sectors, Truncations
from lctl.spacetime import ONE_AXIS
from lctl.stages.string_tension import StringTensionSection
from lctl.support.arguments import check_names
from lctl.support.progress_bar import progress_bar

Method = TypeVar("Method", bound=Callable[..., Any])

# Keys that stand at the top of a config, since several stages share them.
SHARED: dict[str, Any] = {
    "truncations": (Truncations, Field(description="The cut-offs at which the levels are solved.")),
    "sectors": (Sectors, Field("all", description="The sectors, such as `{'P1': 1, 'C': 1}`, or `all`.")),
    "levels": (LevelCount, Field(4, description="Levels in each sector.")),
    "string_tension": (
        StringTensionSection,
        Field({}, description="Settings of the winding modes that give the lattice spacing."),
    ),
}
# These stand for one row of `sectors`.
LABELS = {
    "P1": "Only the sectors with this transverse parity, in 2+1 dimensions.",
    "irrep": "Only the sectors with this irrep, in 3+1 dimensions.",
    "C": "Only the sectors with this charge conjugation.",
}
# These choose among the points of a scan.
NOT_FOR_ONE_POINT = ("enabled", "m2")


class _Solving(Settings):
    tolerance: Tolerance = Field(1e-6, description="Largest residual of an eigenvector.")
    threads: Count | None = Field(None, description="How many threads to use. Left out: every core.")

    @property
    def solving(self) -> dict[str, Any]:
        """The arguments that the stages' solves share."""
        sectors = [vars(sector) for sector in vars(self)["sectors"]]
        return {"sectors": sectors, "tolerance": self.tolerance, "threads": self.threads, "progress": None}


def question(section: type[Section], *shared: str) -> Callable[[Method], Method]:
    """Gives a method the keys of `section`, and these of `SHARED`, for `help` and for `settings_of`.

    The method also gets its progress bar.
    """

    def decorate(method: Any) -> Any:
        own = {name: SHARED[name] for name in shared}
        method.settings = create_model(section.__name__, __base__=(section, _Solving), **own)
        keys = _keys(method.settings)
        parameters = [inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, (default, _) in keys.items()
        ]
        method.__signature__ = inspect.signature(method).replace(parameters=parameters)
        method.__doc__ = (
            inspect.cleandoc(method.__doc__)
            + "\n\nArgs:\n"
            + "\n".join(f"    {name}: {meaning}" for name, (_, meaning) in keys.items())
        )

        @wraps(method)
        def with_a_bar(*model: Any, **keys: Any) -> Any:
            with progress_bar(method.__name__):
                return method(*model, **keys)

        return with_a_bar

    return decorate


def settings_of(method: Any, dimensions: str, keys: Mapping[str, Any]) -> Any:
    """The validated arguments of a call. `K` and `p_max` may stand in place of `truncation`."""
    kind, keys = method.settings, dict(keys)
    for name in keys.keys() & getattr(kind, "refused", {}):
        raise ArgumentError(f"{method.__name__} takes no {name}: {kind.refused[name]}")
    check_names(keys, {*_keys(kind), *kind.model_fields.keys() & {"truncation"}})
    if kind.flat_because:
        ONE_AXIS.require(dimensions, method.__name__, f": {kind.flat_because}")
    if labels := {name: keys.pop(name) for name in LABELS if name in keys}:
        if "sectors" in keys:
            raise InputError(f"sectors and {' and '.join(labels)} are both given: keep one")
        keys["sectors"] = {name: value for name, value in labels.items() if value is not None}
    if "truncation" in kind.model_fields and (
        cutoffs := {name: keys.pop(name) for name in ("K", "p_max") if name in keys}
    ):
        if "truncation" in keys:
            raise InputError(f"truncation and {' and '.join(cutoffs)} are both given: keep one")
        usual = validated(kind, dimensions, {}).truncation
        keys["truncation"] = {"K": usual.K, "p_max": usual.p_max} | cutoffs
    return validated(kind, dimensions, keys)


def _keys(kind: type[Settings]) -> dict[str, tuple[Any, str | None]]:
    """The default of each argument in 2+1 dimensions, and its meaning."""
    keys: dict[str, tuple[Any, str | None]] = {}
    for name, each in sorted(kind.model_fields.items(), key=lambda item: item[0] in _Solving.model_fields):
        if name == "truncation":
            keys["K"] = int(each.default.K), "Total longitudinal momentum."
            keys["p_max"] = each.default.p_max, "Most links in a state; None for any number."
        elif name not in NOT_FOR_ONE_POINT:
            keys[name] = inspect.Parameter.empty if each.is_required() else each.default, each.description
        if name == "sectors":
            keys |= {label: (None, meaning) for label, meaning in LABELS.items()}
    return keys
