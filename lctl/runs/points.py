"""Coupling points and cut-offs, as the wildcards of a file's name and as a job sees them."""

from __future__ import annotations

from collections.abc import Mapping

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
    settings = (part.partition("=") for part in text.replace("/", "_").split("_"))
    return {name: float(value) for name, _, value in settings}


def cutoffs(truncation: Truncation) -> dict[str, str]:
    return {"K": as_text(truncation.K), "p_max": as_text(truncation.p_max)}


def truncation_of(wildcards: Mapping[str, str], dimensions: str = DEFAULT_DIMENSIONS) -> Truncation:
    p_max = None if wildcards["p_max"] == "any" else int(wildcards["p_max"])
    return Truncation(wildcards["K"], p_max, dimensions=dimensions)


def label(wildcards: Mapping[str, str]) -> str:
    """What problems.csv calls a job: `given, m2 = 0.065, lambda1 = -0.2, K = 10, p ≤ 6`."""
    left = {name: text for name, text in wildcards.items() if name != "digest"}
    source, couplings = left.pop("source", ""), left.pop("couplings", "")
    values = {"m2": float(left.pop("m2"))} if "m2" in left else {}
    if source not in ("", "fit"):
        values |= {name: value for name, value in couplings_values(couplings).items() if name != "scale"}
    cut = (
        f"K = {left.pop('K')}, p ≤ {left.pop('p_max')}".replace("p ≤ any", "any p") if "p_max" in left else ""
    )
    settings = [f"{name} = {value:.12g}" for name, value in values.items()]
    return ", ".join(filter(None, [source, *settings, cut, *(f"{name} = {left[name]}" for name in left)]))
