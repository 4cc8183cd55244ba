"""Eigenvectors on disk, with the basis and the Hamiltonian that they belong to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from lctl.basis import Basis
from lctl.errors import InputError, StoredFileError
from lctl.hamiltonian.hadrons import hamiltonian_on
from lctl.parameters import MesonTruncation, Sector, Theory, Truncation
from lctl.solver.result import Levels, Spectrum
from lctl.store.archive import read_data, write_archive
from lctl.support.arguments import as_path, refusal
from lctl.support.docstrings import public
from lctl.terms import Term, couplings_from
from lctl.vertices import vertex_tables


@public
def save_wavefunctions(path: str | Path, spectra: Spectrum | Levels | Mapping[Sector, Spectrum]) -> None:
    """Write levels with their eigenvectors. Of `Levels`, all of `by_sector` is written.

    Args:
        spectra: what `spectrum` or `solve` returns, or a dict from sector to `Spectrum`

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.save_wavefunctions("levels.npz", found)
    """
    given: Any = getattr(spectra, "by_sector", spectra)
    chosen: list[Any] = list(given.values()) if isinstance(given, Mapping) else [given]
    if not chosen or not all(isinstance(each, Spectrum) for each in chosen):
        raise refusal("spectra", spectra, "what lctl.spectrum or lctl.solve returns, or a dict of the latter")
    if len({each.basis.sector for each in chosen}) < len(chosen):
        raise InputError("spectra holds one sector twice, and a file keeps one of each: write several files")
    write_archive(as_path("path", path), {}, {"wavefunctions": [wavefunction_record(s) for s in chosen]})


@public
def load_wavefunctions(path: str | Path, terms: Iterable[Term] = ()) -> dict[Sector, Spectrum]:
    """The levels of each sector in a file of `save_wavefunctions`, or in one that wavefunctions.csv lists.

    Args:
        terms: your own terms that made them, which only a solve at other cut-offs needs

    >>> lctl.save_wavefunctions("levels.npz", lctl.spectrum(K=6, p_max=4, m2=0.1))
    >>> len(lctl.load_wavefunctions("levels.npz")[lctl.Sector(1, 1)])
    5
    """
    path = as_path("path", path)
    records = read_data(path, "wavefunctions").get("wavefunctions")
    if not records:
        raise InputError(f"{path} holds no wavefunctions: a run keeps them with `save_wavefunctions: true`")
    spectra = [_restored(record, path, terms) for record in records]
    return {spectrum.basis.sector: spectrum for spectrum in spectra}


def wavefunction_record(spectrum: Spectrum) -> dict[str, Any]:
    hamiltonian, basis = spectrum.hamiltonian, spectrum.basis
    if not hamiltonian.is_theory:
        raise InputError(f"a file names its operator by couplings, and none give {hamiltonian.description}")
    own = [term.record for term in hamiltonian.tables.terms]
    return {
        # With the blocks, the operator works without the user's code.
        **({"terms": own, "blocks": hamiltonian._blocks} if own else {}),
        "truncation": asdict(basis.truncation),
        "sector": asdict(basis.sector),
        "m2": hamiltonian.tables.m2,
        "scheme": hamiltonian.tables.scheme,
        "counterterm": hamiltonian.tables.counterterm,
        "group": hamiltonian.tables.group,
        "couplings": asdict(hamiltonian.couplings),
        "aP": hamiltonian.aP,
        "aP_y": hamiltonian.aP_y,
        "M2": spectrum.M2,
        "residuals": spectrum.residuals,
        "vectors": spectrum.vectors,
        "in_doubt": spectrum.in_doubt,
        "words": _words(basis),
    }


def _words(basis: Basis) -> list[dict[str, np.ndarray]]:
    """The word that names each state, in the order of the vectors: a block for each link number.

    `momenta[state, link]` is k − 1/2, and bit i of `orientations[state]` is set where link i has s = +1.
    In 3+1 dimensions that is bit 2i, and bit 2i + 1 is set where the link lies along y.
    A meson's momenta count from each parton's least, and its two lowest bits are the spin.
    """
    blocks = []
    for level in (level for part in basis.parts for level in part.levels.values()):
        momenta, patterns = level.words(np.arange(level.states.start, level.states.stop))
        blocks.append({"momenta": momenta, "orientations": patterns.astype(np.uint32)})
    return blocks


def _restored(record: Mapping[str, Any], path: Path, terms: Iterable[Term]) -> Spectrum:
    cutoffs, sector = record["truncation"], Sector(**record["sector"])
    truncation = (
        MesonTruncation(cutoffs["K"], cutoffs["p_max"], cutoffs["equal_masses"])
        if "equal_masses" in cutoffs
        else Truncation(**cutoffs)
    )
    # Format 1 names no group. Its moving states are those of U(N), and at rest the two groups agree.
    group = record.get("group", "U" if record["aP"] else "SU")
    tables = vertex_tables(record["m2"], *Theory.from_record({**record, "group": group}, terms))
    couplings, blocks = couplings_from(record["couplings"]), record.get("blocks")
    aP, aP_y = record["aP"], record.get("aP_y", 0.0)
    hamiltonian = hamiltonian_on(truncation, sector, tables, couplings, aP, None, aP_y, blocks)
    words = _words(hamiltonian.basis)
    if len(words) != len(record["words"]) or not all(
        np.array_equal(ours[name], stored[name])
        for ours, stored in zip(words, record["words"], strict=True)
        for name in ours
    ):
        raise StoredFileError(
            f"{path} lists its states in another order than this lctl: solve for them again"
        )
    return Spectrum(
        hamiltonian, record["M2"], record["vectors"], record["residuals"], record.get("in_doubt", False)
    )
