"""The unreduced large-N theory on a ring or a torus of sites, for Eguchi-Kawai reduction (Appendix A).

A state is a Wilson loop: a trace of links (site, s, k), each a step s from its site. Every pair of
neighbours in the trace scatters and every link splits, in place. The matrix is real and holds no
phase: transverse momentum enters only as an eigenvalue of the translations.

`sites` and `winding` are numbers for a ring, and pairs for a torus.
"""

from functools import cache
from itertools import chain, product
from math import pi, sqrt

import numpy as np
from scipy import sparse

from reference.moves import (
    all_words,
    counterterm,
    displacement,
    pair_moves,
    sextic_moves,
    splitting_moves,
    term_weights,
    vertex_moves,
)

_SIXTH_ORDER = ("sextic1", "sextic2", "sextic3", "sextic4", "sextic5", "hopping")


def _rotations(loop):
    return [loop[i:] + loop[:i] for i in range(len(loop))]


def _trace(loop):
    return min(_rotations(loop))


def _norm(loop):
    """At large N, <Tr|Tr> = N^p times the number of rotations that leave the loop as it is."""
    return sqrt(_rotations(loop).count(loop))


@cache
def _moved(site, steps, sites):
    return tuple((y + d) % n for y, d, n in zip(site, displacement(steps, len(sites)), sites, strict=True))


def _laid_out(links, site, sites):
    """The links (s, k) on their sites, walking from `site`."""
    placed = []
    for s, k in links:
        placed.append((site, s, k))
        site = _moved(site, (s,), sites)
    return tuple(placed)


def _moves(loop, sites, K, tables, strengths):
    """(new loop, element), for the scatterings and splittings all round the loop."""
    for turned in _rotations(loop):
        links = tuple(link[1:] for link in turned[:2])
        for count, new, element in _local_moves(links, len(loop) == 2, K, tables, len(sites), strengths):
            yield _laid_out(new, turned[0][0], sites) + turned[count:], element


@cache
def _local_moves(links, two_links, K, tables, axes, strengths):
    """(how many links go, those that come, element)."""
    moves = [(1, *move) for move in splitting_moves(links[0], K, tables, axes)]
    if len(links) == 2:
        moves += [(2, *move) for move in pair_moves(*links, K, tables, two_links, axes)]
    return [(count, new, float(np.dot(strengths, weights))) for count, new, weights in moves]


def _sextic_moves(loop, sites, K, tables, couplings):
    """(new loop, element). The two traces of `hopping` lie on neighbouring links, less the same on one."""
    for turned in _rotations(loop) if any(getattr(couplings, name) for name in _SIXTH_ORDER) else ():
        start, links = turned[0][0], tuple(link[1:] for link in turned)
        for count in range(1, min(3, len(loop)) + 1):
            for new, element in sextic_moves(links[:count], K, tables, couplings, count == len(loop)):
                yield _laid_out(new, start, sites) + turned[count:], element
        for pair, weights in pair_moves(*links, K, tables, True) if len(loop) == 2 else ():
            for shift, share in (((-1,), 0.5), ((), -1), ((1,), 0.5)):
                yield (
                    _laid_out(pair, _moved(start, shift, sites), sites),
                    share * couplings.hopping * weights[3],
                )


def _own_moves(loop, sites, K, tables, couplings):
    """(new loop, element), from the vertex of each of a user's terms."""
    for turned, count in product(_rotations(loop), (1, 2)[: len(loop)]) if tables.terms else ():
        links = tuple(link[1:] for link in turned[:count])
        for new, element in vertex_moves(links, K, tables, couplings, len(loop) == 2, len(sites)):
            yield _laid_out(new, turned[0][0], sites) + turned[count:], element


def _tuple(numbers):
    return tuple(np.atleast_1d(numbers).tolist())


def ring_matrix(sites, K, p_max, winding, tables, couplings, one_link=False):
    """The loops, and 2P⁺P⁻ between them. `winding` counts links, so it is a multiple of `sites`."""
    sites = _tuple(sites)
    assert not np.any(np.mod(winding, sites)), "the loop must close"
    words = {_trace(word) for word in all_words(K, p_max, winding, one_link)}
    loops = sorted({_trace(_laid_out(word, site, sites)) for word in words for site in np.ndindex(sites)})
    index = {turned: i for i, loop in enumerate(loops) for turned in _rotations(loop)}
    norms = [_norm(loop) for loop in loops]
    strengths = tuple(term_weights(couplings, len(sites)))
    H = np.zeros((len(loops), len(loops)))
    for column, loop in enumerate(loops):
        H[column, column] += counterterm([k for *_, k in loop], K, p_max, tables) + tables.m2 * (
            len(loop) == 1
        )
        quartic = _moves(loop, sites, K, tables, strengths)
        others = (moves(loop, sites, K, tables, couplings) for moves in (_sextic_moves, _own_moves))
        for new, element in chain(quartic, *others):
            if p_max is None or len(new) <= p_max:
                row = index[new]
                element *= norms[row] / norms[column]
                H[row, column] += element
                if len(new) > len(loop):
                    H[column, row] += element
    return loops, H


def permutation(loops, act):
    """The matrix that takes each loop to `act(loop)`."""
    index = {loop: i for i, loop in enumerate(loops)}
    rows = [index[_trace(act(loop))] for loop in loops]
    return sparse.csr_array((np.ones(len(loops)), (rows, np.arange(len(loops)))))


def translation(loops, shift, sites):
    steps = tuple(axis for axis, count in enumerate(_tuple(shift), 1) for _ in range(count))
    sites = _tuple(sites)
    return permutation(loops, lambda loop: tuple((_moved(site, steps, sites), s, k) for site, s, k in loop))


def projected_spectrum(H, group):
    """The eigenvalues among the states on which each (permutation, character) of `group` acts as given."""
    firsts = np.unique(np.min([matrix.indices for matrix, _ in group], axis=0))
    states = sum(np.conj(character) * matrix for matrix, character in group)[:, firsts]
    norms = np.sqrt((abs(states) ** 2).sum(axis=0))
    kept = np.flatnonzero(norms > 1e-6)
    states = states[:, kept] @ sparse.diags_array(1 / norms[kept])
    return np.linalg.eigvalsh(states.conj().T @ H @ states)


def ring_spectra(sites, K, p_max, winding, tables, couplings, one_link=False):
    """{aP: all eigenvalues, rising} for aP = 2πj/sites, j = 0 … sites − 1. On a torus, aP is a pair."""
    loops, H = ring_matrix(sites, K, p_max, winding, tables, couplings, one_link)
    shifts = {shift: translation(loops, shift, sites) for shift in np.ndindex(sites)}
    spectra = {}
    for aP in product(*([2 * pi * j / n for j in range(n)] for n in _tuple(sites))):
        group = [(matrix, np.exp(1j * np.dot(aP, shift))) for shift, matrix in shifts.items()]
        spectra[aP if np.ndim(sites) else aP[0]] = projected_spectrum(H, group)
    return spectra
