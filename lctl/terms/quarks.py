"""The couplings of a meson's quarks. They travel with those of the links, in one `Couplings`."""

from __future__ import annotations

from typing import Any

from lctl.errors import InputError
from lctl.spacetime import TWO_AXES
from lctl.support.arguments import check_names, is_missing
from lctl.terms.couplings import Couplings, couplings_from
from lctl.terms.potential import ANTIQUARK_MASS, QUARK_COUPLINGS, QUARK_NAMES

# The weight of |∫ψ dx|² in each force, for the spins 1, σxσy, σx and σy.
SHORT_DISTANCES = {"hyperfine": (1, -3, 1, 1), "tensor": (2, 0, -1, -1), "central": (1, 1, 1, 1)}


def quark_couplings(couplings: Couplings, /, **given: Any) -> Couplings:
    """With every coupling of the quarks. The antiquark's mass is there only if it is not the quark's."""
    check_names(given, QUARK_NAMES)
    values = vars(links_of(couplings)) | dict.fromkeys(QUARK_COUPLINGS, 0.0) | quarks_of(couplings) | given
    if is_missing(values.get(ANTIQUARK_MASS)):
        values.pop(ANTIQUARK_MASS, None)
    values = dict(vars(couplings_from(values)))
    for name in ("quark_mass", ANTIQUARK_MASS):
        if values.get(name, 0) < 0:
            raise InputError(f"{name} = {values[name]:g} is not allowed: it must be at least 0")
    if values.get(ANTIQUARK_MASS) == values["quark_mass"]:
        del values[ANTIQUARK_MASS]
    return couplings_from(values)


def quarks_of(couplings: Couplings) -> dict[str, float]:
    return {name: value for name, value in vars(couplings).items() if name in QUARK_NAMES}


def links_of(couplings: Couplings) -> Couplings:
    if not quarks_of(couplings):
        return couplings
    return couplings_from({name: value for name, value in vars(couplings).items() if name not in QUARK_NAMES})


def check_has_mesons(scheme: str, dimensions: str) -> None:
    TWO_AXES.require(dimensions, "a meson", ": its quarks' helicities take two transverse axes")
    if scheme not in ("dressed", "exact"):
        raise InputError(
            f"mesons need scheme dressed or exact, and this is {scheme}: their links have whole momenta, "
            "for which lctl has only the improved tables"
        )
