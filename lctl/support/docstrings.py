"""The parameters that many public functions share, each described once."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping

from lctl.support.arguments import Function, checked

SHARED = {
    "K": 'total longitudinal momentum, an integer or half-integer such as 10, 10.5 or "21/2"',
    "m2": "link mass squared m², in g²N/a",
    "beta": "endpoint exponent β, from 0 to below 1/2",
    "p_max": "most links in a word",
    "P1": "transverse parity, 1 or -1; None or an empty cell leaves it open",
    "C": "charge conjugation, 1 or -1; None or an empty cell leaves it open",
    "reversal": "P1 × C, the one label at non-zero winding: 1, -1 or None",
    "winding": "net number of transverse steps of a loop",
    "winding_y": "the same along y, in 3+1 dimensions",
    "dimensions": '"2+1" or "3+1"; in 3+1, read g²N/a² for g²N/a',
    "irrep": "in 3+1 dimensions: A1, A2, B1, B2 or E; None or an empty cell leaves it open",
    "aP_y": "its component along y, in 3+1 dimensions",
    "one_link": "whether to keep the one-link state of winding ±1",
    "aP": "transverse momentum, in 1/a",
    "aQ": "transverse momentum transfers, in 1/a; above 2 there is a warning",
    "charges": "those of a meson's quark and antiquark, such as (2/3, 1/3) for a π⁺",
    "levels": "how many of the lowest levels to find",
    "scheme": "how the vertices are discretised: exact, paper, dlcq or dressed",
    "counterterm": "Δ of scheme dressed, in g²N/a; None for its default",
    "group": "SU or U",
    "tolerance": "largest residual, as a fraction of max(1, |M²|)",
    "threads": "how many threads to use; None for OMP_NUM_THREADS, or else every core",
    "progress": "a function that is given a line of text now and then",
    "checkpoint": "a folder in which a long solve keeps its state, to carry on from after a kill",
    "truncation": "a `Truncation`",
    "truncations": "a list of `Truncation`",
    "sector": "a `Sector`",
    "basis": "a `Basis`",
    "tables": "what `vertex_tables` returns, which fixes m², the scheme, the counterterm and the group",
    "terms": "a list of your own `Term`, each of which adds a coupling with its name",
    "couplings": "a `Couplings`, in g²N",
    "hamiltonian": "a `Hamiltonian`, or a sum or real multiple of those on one basis",
    "spectrum": "what `lctl.spectrum` or `lctl.solve` returns; results follow the order of its `M2`",
    "path": "an .npz file",
    "p": "number of links",
    "gamma": "γ, the fraction of neighbouring links that point the same way",
    "linear": "whether to use the paper's form of first order in β",
    "odd_only": "whether to count odd modes only",
    "degeneracy": "z, the number of shapes for each mode",
    "eigenvalues": "those of M†M, dimensionless",
    "smearing": "the smearing parameter λ, dimensionless",
    "criterion": "a `Criterion`, such as `LatticeData`",
    "free": "names of the couplings to fit",
    "fixed": "values of other couplings by name, in g²N",
    "max_chi2_per_dof": "a minimum above this χ² per degree of freedom is not valid",
}


def documented(target: Function, more: Mapping[str, str] | None = None) -> Function:
    """Completes the docstring's `Args:` from `SHARED`, in the order of the signature."""
    text, prompt, example = inspect.cleandoc(target.__doc__ or "").partition("\n\n>>> ")
    text, _, own = text.partition("\n\nArgs:\n")
    known = SHARED | dict(more or {}) | dict(re.findall(r"^    (\w+): (.*)", own, re.MULTILINE))
    lines = [f"    {name}: {known[name]}" for name in inspect.signature(target).parameters if name in known]
    target.__doc__ = "\n".join([text, "", "Args:", *lines] if lines else [text]) + prompt + example
    return target


def public(function: Function) -> Function:
    """Checks a function's arguments by their annotations, and lists them in its docstring."""
    return documented(checked(function))
