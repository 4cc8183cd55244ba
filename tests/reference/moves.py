"""What M² does to two neighbouring links, or to one. A link is (s, k): its step and its momentum.

A step is ±1 along x, or ±2 along y. Each move comes with its weights in the terms: gauge, λ1, λ2, λ3,
and with two transverse axes also λ4, λ5 and the plaquette.
"""

from functools import cache, lru_cache, wraps
from itertools import product
from math import pi, prod

import numpy as np
from scipy.integrate import quad

from lctl import beta_from_m2

TERMS = ("gauge", "lambda1", "lambda2", "lambda3")
_TERMS = {1: TERMS, 2: (*TERMS, "lambda4", "lambda5", "plaquette")}
_STEPS = {1: (1, -1), 2: (1, -1, 2, -2)}


def remembered(moves):
    """The same few links come up in thousands of words."""
    return lru_cache(10_000)(wraps(moves)(lambda *given, **named: list(moves(*given, **named))))


def term_weights(couplings, axes=1):
    return np.array([1.0, *(getattr(couplings, name) for name in _TERMS[axes][1:])])


def _weights(axes, **named):
    return tuple(named.get(name, 0) for name in _TERMS[axes])


def displacement(steps, axes=2):
    return tuple(steps.count(axis) - steps.count(-axis) for axis in range(1, axes + 1))


@cache
def _walks(length, net):
    axes = len(net)
    return [steps for steps in product(_STEPS[axes], repeat=length) if displacement(steps, axes) == net]


def _quartic(walk, factor):
    """The weight of a closed walk of four steps, times `factor`."""
    a, b, c, _ = walk
    if abs(a) == abs(b) == abs(c):
        return {"lambda1": 2 * factor} if a == c else {"lambda2": factor}
    return {"plaquette": -factor} if a == -c else {"lambda4": factor}


def all_words(K, p_max, winding, one_link=False):
    """Every ordered word of links with Σk = K and this winding: a number, or one for each axis."""
    words = []
    for p in range(1 if one_link else 2, (p_max or round(2 * K)) + 1):
        if orientations := _walks(p, tuple(np.atleast_1d(winding).tolist())):
            words += [tuple(zip(s, k, strict=True)) for k in _shares(K, p) for s in orientations]
    return words


def _shares(total, parts):
    """The ways to write `total` as an ordered sum of `parts` of 1/2, 3/2, …"""
    if parts == 1:
        return [(float(total),)] if total > 0 and total % 1 == 0.5 else []
    firsts = [i + 0.5 for i in range(int(total))]
    return [(k, *rest) for k in firsts for rest in _shares(total - k, parts - 1)]


@remembered
def pair_moves(first, second, K, tables, two_links, axes=1):
    """(new pair, weights). `two_links` says that the pair is the whole word, where λ3 acts."""
    (s, k1), (t, k2) = first, second
    kappa = round(k1 + k2)
    c = K / (4 * pi * kappa)
    for row in range(kappa):
        H, U, W = (table[row, int(k1)] for table in tables.pair(kappa))
        if two_links and tables.group == "SU":
            W = 0
        G = K / (2 * kappa) * H + c * U
        q1, q2 = row + 0.5, kappa - row - 0.5
        for new in _walks(2, displacement((s, t), axes)):
            same, closed = new == (s, t), s == -t
            weights = _weights(
                axes,
                gauge=G * same + c * W * closed,
                lambda3=c * U * (two_links and closed and same),
                lambda5=c * U / 2 * (two_links and closed and abs(new[0]) != abs(s)),
                **_quartic((*new, -t, -s), c * U),
            )
            yield ((new[0], q1), (new[1], q2)), weights


def counterterm(momenta, K, p_max, tables):
    """Δ K/k for each link of a word that has the momentum and the room to split."""
    if p_max is not None and len(momenta) + 2 > p_max:
        return 0.0
    return (tables.counterterm or 0) * sum(K / k for k in momenta if k >= 1.5)


@remembered
def splitting_moves(link, K, tables, axes=1):
    """(three new links, weights)."""
    s, k = link
    c = K / (4 * pi * k)
    for k1, k2, k3 in _shares(k, 3):
        D_table, A_table = tables.splitting(round(k - 1.5))
        D, A, B = D_table[int(k1), int(k2)], A_table[int(k1), int(k2)], A_table[int(k3), int(k2)]
        for t1, t2, t3 in _walks(3, displacement((s,), axes)):
            gauge = c * (A * (t1 == -t2) + B * (t2 == -t3))
            yield (
                ((t1, k1), (t2, k2), (t3, k3)),
                _weights(axes, gauge=gauge, **_quartic((t1, t2, t3, -s), c * D)),
            )


@remembered
def vertex_moves(links, K, tables, couplings, whole_loop, axes):
    """(new links, element) of a user's terms, for one link or two."""
    steps, k = zip(*links, strict=True)
    for term, count in product(tables.terms, (1, 3) if len(links) == 1 else (2,)):
        for new, share in product(_walks(count, displacement(steps, axes)), _shares(sum(k), count)):
            element = K * getattr(couplings, term.name) * term.vertex(steps, k, new, share)
            yield tuple(zip(new, share, strict=True)), element * (whole_loop or not term.whole_loop)


@remembered
def sextic_moves(links, K, tables, couplings, whole_loop):
    """(new links, element), for one to three neighbouring links that become five to three."""
    beta = beta_from_m2(tables.m2)

    def f(k):
        if tables.scheme == "dlcq":
            return k**-0.5
        mean, norm = (quad(lambda x, r=r: x**r, k - 0.5, k + 0.5)[0] for r in (beta - 0.5, 2 * beta))
        return mean / norm**0.5

    single = {"+++---": couplings.sextic1, "++-+--": couplings.sextic2, "++--+-": couplings.sextic2}
    single["+-+-+-"] = 3 * couplings.sextic3
    old, count = tuple(s for s, _ in links), 6 - len(links)
    shares = _shares(sum(k for _, k in links), count)
    factors = {k: f(k) for k in {k for share in (*shares, [k for _, k in links]) for k in share}}
    for new in product((1, -1), repeat=count):
        walk = "".join("+" if s > 0 else "-" for s in (*new, *(-s for s in old[::-1])))
        C = next((weight for name, weight in single.items() if walk in name + name), 0)
        if whole_loop and old == (old[0], -old[0]):
            two_traces = {(1, -1, 1, -1): couplings.sextic4, (1, 1, -1, -1): couplings.sextic5}
            C += two_traces.get(tuple(s * old[0] for s in new), 0)
        for share in shares if C else ():
            six = prod(factors[k] for k in (*share, *(k for _, k in links)))
            yield tuple(zip(new, share, strict=True)), K / (4 * pi) ** 2 * C * six
