"""Coupling points and cut-offs, as the wildcards of a file's name and as a job sees them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import starmap

from lctl.parameters import Couplings, Truncation
from lctl.spacetime import DEFAULT_DIMENSIONS

# The patterns of a rule's wildcards. `couplings` is a digest of the fit where `source` is `fit`.
POINT = "m2={m2}/{source}/{couplings}"
CUTOFFS = "K={K}_p={p_max}"
# File systems allow 255 bytes in a name.
_SETTINGS_IN_A_NAME = 5


def as_text(number: float | None) -> str:
    """The shortest text that reads back as the same float."""
    return "any" if number is None else repr(float(number)).removesuffix(".0")


def as_number(text: str) -> float | None:
    return None if text == "any" else int(text) if text.lstrip("-").isdecimal() else float(text)


def couplings_text(couplings: Couplings, scale: float | None) -> str:
    """`lambda1=-0.2_lambda3=100_scale=3.5`. What is zero is left out."""
    values = vars(couplings) | {"scale": scale}
    parts = [f"{name}={as_text(value)}" for name, value in values.items() if value] or ["lambda1=0"]
    step = _SETTINGS_IN_A_NAME
    return "/".join("_".join(parts[start : start + step]) for start in range(0, len(parts), step))


def couplings_values(text: str) -> dict[str, float]:
    """A name may hold underscores, and a number never does."""
    return {name: float(value) for name, value in re.findall(r"(\w+)=([^_/]+)[_/]?", text)}


def cutoffs(truncation: Truncation) -> dict[str, str]:
    return {"K": as_text(truncation.K), "p_max": as_text(truncation.p_max)}


def truncation_of(wildcards: Mapping[str, str], dimensions: str = DEFAULT_DIMENSIONS) -> Truncation:
    p_max = None if wildcards["p_max"] == "any" else int(wildcards["p_max"])
    return Truncation(wildcards["K"], p_max, dimensions=dimensions)


class Label(str):
    """What problems.csv calls a job. It carries the `values` that it names, for merging like jobs."""

    values: Mapping[str, str]

    @classmethod
    def of(cls, values: Mapping[str, str]) -> Label:
        """`given, m2 = 0.065, lambda1 = -0.2, K = 10, p ≤ 6`."""
        made = cls(", ".join(starmap(_setting, values.items())))
        made.values = values
        return made


def _setting(name: str, value: str) -> str:
    if name == "p_max":
        return "any p" if value == "any" else f"p ≤ {value}"
    return value if name == "source" else f"{name} = {value}"


def label(wildcards: Mapping[str, str]) -> Label:
    left = {name: text for name, text in wildcards.items() if name != "digest"}
    source, couplings = left.pop("source", ""), left.pop("couplings", "")
    numbers = {"m2": float(left.pop("m2"))} if "m2" in left else {}
    if source not in ("", "fit"):
        numbers |= {name: value for name, value in couplings_values(couplings).items() if name != "scale"}
    values = ({"source": source} if source else {}) | {name: f"{each:.12g}" for name, each in numbers.items()}
    cut = {name: left.pop(name) for name in ("K", "p_max") if "p_max" in left}
    return Label.of(values | cut | left)
