"""The unreduced large-N theory on a ring of sites, for Eguchi-Kawai reduction (Appendix A).

A state is a Wilson loop: a trace of links (bond, s, k), where bond b joins sites b and b + 1. Every pair
of neighbours in the trace scatters and every link splits, in place. The matrix is real and holds no
phase: transverse momentum enters only as an eigenvalue of the translation round the ring.
"""

from math import pi, sqrt

import numpy as np

from reference.moves import all_words, counterterm, pair_moves, sextic_moves, splitting_moves, term_weights


def _rotations(loop):
    return [loop[i:] + loop[:i] for i in range(len(loop))]


def _trace(loop):
    return min(_rotations(loop))


def _norm(loop):
    """At large N, <Tr|Tr> = N^p times the number of rotations that leave the loop as it is."""
    return sqrt(_rotations(loop).count(loop))


def _laid_out(links, site, sites):
    """The links (s, k) on their bonds, walking from `site`."""
    placed = []
    for s, k in links:
        placed.append((min(site, site + s) % sites, s, k))
        site += s
    return tuple(placed)


def _moves(loop, sites, K, tables):
    """(new loop, weights), for the scatterings and splittings all round the loop."""
    for turned in _rotations(loop):
        bond, s, k = turned[0]
        start = bond if s > 0 else bond + 1
        for pair, weights in pair_moves((s, k), turned[1][1:], K, tables, len(loop) == 2):
            yield _laid_out(pair, start, sites) + turned[2:], weights
        for three, weights in splitting_moves((s, k), K, tables):
            yield _laid_out(three, start, sites) + turned[1:], weights


def _sextic_moves(loop, sites, K, tables, couplings):
    """(new loop, element). The two traces of `hopping` lie on neighbouring links, less the same on one."""
    for turned in _rotations(loop):
        bond, s, _ = turned[0]
        start, links = bond if s > 0 else bond + 1, [link[1:] for link in turned]
        for count in range(1, min(3, len(loop)) + 1):
            for new, element in sextic_moves(links[:count], K, tables, couplings, count == len(loop)):
                yield _laid_out(new, start, sites) + turned[count:], element
        for pair, weights in pair_moves(*links, K, tables, True) if len(loop) == 2 else ():
            for shift, share in ((-1, 0.5), (0, -1), (1, 0.5)):
                yield _laid_out(pair, start + shift, sites), share * couplings.hopping * weights[3]


def ring_matrices(sites, K, p_max, winding, tables, couplings):
    """2P⁺P⁻ and the translation by one site. `winding` counts links, so it is a multiple of `sites`."""
    assert winding % sites == 0, "the loop must close"
    words = all_words(K, p_max, winding)
    loops = sorted({_trace(_laid_out(word, site, sites)) for word in words for site in range(sites)})
    index = {loop: i for i, loop in enumerate(loops)}
    strengths = term_weights(couplings)
    H, translation = np.zeros((2, len(loops), len(loops)))
    for column, loop in enumerate(loops):
        translation[index[_trace(tuple(((b + 1) % sites, s, k) for b, s, k in loop))], column] = 1
        H[column, column] += counterterm([k for *_, k in loop], K, p_max, tables)
        quartic = ((new, strengths @ weights) for new, weights in _moves(loop, sites, K, tables))
        for new, element in (*quartic, *_sextic_moves(loop, sites, K, tables, couplings)):
            if p_max is None or len(new) <= p_max:
                row = index[_trace(new)]
                element *= _norm(new) / _norm(loop)
                H[row, column] += element
                if len(new) > len(loop):
                    H[column, row] += element
    return H, translation


def ring_spectra(sites, K, p_max, winding, tables, couplings):
    """{aP: all eigenvalues, rising} for aP = 2πj/sites, j = 0 … sites − 1."""
    H, translation = ring_matrices(sites, K, p_max, winding, tables, couplings)
    shifts = [np.linalg.matrix_power(translation, j) for j in range(sites)]
    spectra = {}
    for aP in 2 * pi * np.arange(sites) / sites:
        projector = sum(np.exp(-1j * aP * j) * shift for j, shift in enumerate(shifts)) / sites
        occupation, vectors = np.linalg.eigh(projector)
        states = vectors[:, occupation > 0.5]
        spectra[float(aP)] = np.linalg.eigvalsh(states.conj().T @ H @ states)
    return spectra
