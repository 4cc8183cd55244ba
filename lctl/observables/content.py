"""How a level is shared among link numbers, shapes and the terms of M²."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lctl.basis.level import LinkLevel
from lctl.basis.patterns import all_patterns, orientations, pulled_back, symmetries
from lctl.observables.partons import add_to_bins, has_quarks, partons_of, require_loops
from lctl.observables.sectors import observable
from lctl.solver.result import Spectrum
from lctl.terms import STEPS, quarks_of, terms_of


@observable
def link_probabilities(spectrum: Spectrum) -> dict[int, np.ndarray]:
    """The probability of each number of links.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.link_probabilities(found)[2].round(3).tolist()
    [0.996, 0.975]
    """
    probabilities = {}
    for p in spectrum.basis.truncation.link_numbers:
        blocks = [vectors[:, level.states] for level, vectors in _parts(spectrum, p)]
        probabilities[p] = np.sum([np.einsum("ij,ij->i", block, block) for block in blocks], axis=0)
    return probabilities


@observable
def mean_links(spectrum: Spectrum) -> np.ndarray:
    """The mean number of links of each level.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.mean_links(found).round(3).tolist()
    [2.008, 2.051]
    """
    return np.sum([p * probability for p, probability in link_probabilities(spectrum).items()], axis=0)


@observable
def shape_probabilities(spectrum: Spectrum, max_links: int = 6) -> dict[str, np.ndarray]:
    """The probability of each shape, such as `++--`, with its rotations, flips and reversals (Table 2).

    In 3+1 dimensions, `^` and `v` are steps along the other axis.

    Args:
        max_links: most links of a shape that is listed

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.shape_probabilities(found)["+-+-"].round(3).tolist()
    [0.003, 0.012]
    """
    require_loops(spectrum, "shape_probabilities", "link_probabilities")
    truncation = spectrum.basis.truncation
    axes, group = len(truncation.net), symmetries(truncation.sectors()[0])
    # With both axes, the largest image starts along y, and is named as if it were along x.
    marks = {
        step: mark for mark, step in zip("^v+-" if len(group) == 8 else STEPS, STEPS.values(), strict=True)
    }
    probabilities: dict[str, np.ndarray] = {}
    for p in (p for p in truncation.link_numbers if p <= max_links):
        patterns = all_patterns(p, truncation.net)
        images = pulled_back(patterns, np.arange(2 * p)[:, None], p, axes)
        largest = np.max([symmetry.of(images, p, axes) for symmetry in group], axis=(0, 1))
        shapes, shape_of = np.unique(largest, return_inverse=True)
        totals = np.zeros((len(spectrum.M2), len(shapes)))
        for words in partons_of(spectrum, p):
            add_to_bins(totals, shape_of[np.searchsorted(patterns, words.patterns)], words.weights)
        names = ["".join(marks[s] for s in steps[::-1]) for steps in orientations(shapes, p, axes).tolist()]
        probabilities |= dict(sorted(zip(names, totals.T, strict=True), key=lambda named: named[0]))
    return probabilities


@observable
def term_expectations(spectrum: Spectrum) -> dict[str, np.ndarray]:
    """⟨term⟩ in units of g²N/a. That of `lambda1` is ∂M²/∂λ1, and so on; `gauge` is all that has no λ.

    >>> found = lctl.spectrum(K=6, p_max=4, m2=0.1, lambda1=-0.1, levels=2)
    >>> lctl.observables.term_expectations(found)["lambda1"].round(3).tolist()
    [2.839, -0.109]
    """
    tables = spectrum.hamiltonian.tables
    names = ("gauge", *terms_of(tables.dimensions), *(term.name for term in tables.terms))
    if has_quarks(spectrum.basis.truncation):
        names += tuple(quarks_of(spectrum.hamiltonian.couplings))
    terms = {name: spectrum.hamiltonian.term(name) for name in names}
    return {
        name: np.einsum("ij,ij->i", spectrum.vectors, term.apply(spectrum.vectors))
        for name, term in terms.items()
    }


def _parts(spectrum: Spectrum, p: int) -> Iterator[tuple[LinkLevel, np.ndarray]]:
    for part, where in zip(spectrum.basis.parts, spectrum.basis.part_slices(), strict=True):
        yield part.levels[p], spectrum.vectors[:, where]
