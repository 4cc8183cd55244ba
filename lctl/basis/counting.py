"""State counts in closed form: the trace of the projector onto a sector, by Burnside's lemma."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from itertools import accumulate, product
from math import comb, gcd

import numpy as np

from lctl.basis.patterns import STEPS, Net, Symmetry, conjugated, meson_symmetries, symmetries
from lctl.errors import TooLargeError
from lctl.parameters import MAX_LINKS, MAX_STATES, MesonTruncation, Sector, Truncation
from lctl.support.docstrings import public


@public
def count_states(truncation: Truncation, sector: Sector | None = None) -> int:
    """The number of states that carry the labels given in `sector`.

    `irrep="E"` counts one member of each doublet, and an open irrep both.

    >>> lctl.count_states(lctl.Truncation(10, 6), lctl.Sector(1, 1))
    759
    """
    return sum(count_by_links(truncation, sector).values())


def count_by_links(truncation: Truncation, sector: Sector | None = None) -> dict[int, int]:
    sectors = truncation.parts(sector or Sector())
    if isinstance(truncation, MesonTruncation):
        return {
            p: sum(_meson_count(p, truncation.spare(p), each) for each in sectors)
            for p in truncation.link_numbers
        }
    return {
        p: sum(_count(p, spare_momentum(truncation, p), truncation.net, each) for each in sectors)
        for p in truncation.link_numbers
    }


def count_up_to(truncation: Truncation, sector: Sector) -> dict[int, int]:
    """p → the number of states with at most p links."""
    by_links = count_by_links(truncation, sector)
    return dict(zip(by_links, accumulate(by_links.values()), strict=True))


def largest_sector(truncation: Truncation, sector: Sector | None = None) -> int:
    """The most states in one basis that carries these labels. With C alone, both parities are one basis."""
    if sector and sector.C:
        return count_states(truncation, sector)
    return max(count_states(truncation, each) for each in truncation.sectors(sector))


@lru_cache(maxsize=4096)
def check_size(truncation: Truncation) -> None:
    """Refuse a truncation that no machine could index."""
    states = largest_sector(truncation)
    if states > MAX_STATES:
        raise TooLargeError(
            f"{truncation} has {states:,} states in a sector, past the limit of {MAX_STATES:,}: "
            "lower K or p_max"
        )
    # A pattern must fit in an integer.
    if truncation.link_numbers[-1] > (most := MAX_LINKS // len(truncation.net)):
        raise TooLargeError(
            f"{truncation} has words of {truncation.link_numbers[-1]} links, and the limit is {most}"
        )


@lru_cache(maxsize=4096)
def index_bytes(truncation: Truncation) -> int:
    """The peak while the index tables of one sector are built."""
    if isinstance(truncation, MesonTruncation):
        lists = {p: compositions(truncation.spare(p), p + 2) for p in truncation.link_numbers}
        tables = sum((1000 + 200 * p) * count + 3000 * 4**p for p, count in lists.items())
        # The cells of the quarks' hops hold two vectors.
        return tables + 16 * largest_sector(truncation)
    total = 0
    for p in truncation.link_numbers:
        spare = spare_momentum(truncation, p)
        ordered, lines = compositions(spare, p), compositions(spare, max(p - 1, 1))
        views = min(ordered, 2 * p * (p + 2))
        total += 30 * (ordered + 2 * lines) + 60 * views * pattern_count(p, truncation.net)
    return total


def spare_momentum(truncation: Truncation, p: int) -> int:
    """Σ(k − 1/2) over the p links of a word."""
    return (truncation.two_K - p) // 2


def compositions(total: int, parts: int) -> int:
    """The number of ways to write `total` as an ordered sum of `parts` integers from 0 up."""
    return comb(total + parts - 1, total) if parts else int(total == 0)


def palindromes(total: int, parts: int) -> int:
    pairs, middle = divmod(parts, 2)
    return sum(
        compositions(half, pairs) * compositions(total - 2 * half, middle) for half in range(total // 2 + 1)
    )


def pattern_count(p: int, net: Net) -> int:
    """The walks of p steps. On the square lattice, x + y and x − y walk independently."""
    if len(net) == 2:
        return pattern_count(p, (net[0] + net[1],)) * pattern_count(p, (net[0] - net[1],))
    return comb(p, (p + net[0]) // 2) if abs(net[0]) <= p and (p + net[0]) % 2 == 0 else 0


@lru_cache(maxsize=1024)
def _cycle_steps(symmetry: Symmetry, length: int, axes: int) -> list[Net]:
    """The net step of each way to fill a cycle of links, if each link is the image of the one before."""
    links = [np.arange(2**axes)]
    for _ in range(length):
        links.append(symmetry.of(links[-1], 1, axes))
    return list(map(tuple, STEPS[links[1:], :axes].sum(axis=0)[links[-1] == links[0]].tolist()))


def _closings(cycles: int, steps: list[Net], net: Net) -> int:
    """The ways for this many cycles, each with one of `steps`, to add up to `net`."""
    moving = Counter(step for step in steps if any(step))
    idle = len(steps) - moving.total()
    if not moving:
        return idle**cycles * (not any(net))
    step = max(moving)
    size = max(map(abs, step))
    if len(moving) == 4:
        return 0 if any(n % size for n in net) else pattern_count(cycles, tuple(n // size for n in net))
    # They all lie on one line.
    times = sum(n * s for n, s in zip(net, step, strict=True)) // sum(s * s for s in step)
    if tuple(times * s for s in step) != net:
        return 0
    return sum(
        comb(cycles, used) * idle ** (cycles - used) * moving[step] ** used * pattern_count(used, (times,))
        for used in range(0 if idle else cycles, cycles + 1)
    )


@lru_cache(maxsize=4096)
def _kept_patterns(cycles: int, length: int, fixed: int, net: Net, sector: Sector) -> int:
    """Σ character × the patterns kept, under a move with equal cycles beside `fixed` links that stay."""
    total, axes = 0, len(net)
    for symmetry in symmetries(sector):
        for alone in product(_cycle_steps(symmetry, 1, axes), repeat=fixed):
            left = tuple(n - sum(taken) for n, *taken in zip(net, *alone, strict=True))
            total += symmetry.character * _closings(cycles, _cycle_steps(symmetry, length, axes), left)
    return total


@lru_cache(maxsize=4096)
def _count(p: int, spare: int, net: Net, sector: Sector) -> int:
    trace = 0
    for cycles, rotations in Counter(gcd(shift, p) for shift in range(p)).items():
        length = p // cycles
        if spare % length == 0:
            trace += (
                rotations
                * compositions(spare // length, cycles)
                * _kept_patterns(cycles, length, 0, net, sector)
            )
    for fixed, reflections in [(1, p)] if p % 2 else [(0, p // 2), (2, p // 2)]:
        pairs = (p - fixed) // 2
        momenta = sum(
            compositions(paired, pairs) * compositions(spare - 2 * paired, fixed)
            for paired in range(spare // 2 + 1)
        )
        trace += sector.reversal_sign * reflections * momenta * _kept_patterns(pairs, 2, fixed, net, sector)
    return trace // (2 * p * len(symmetries(sector)))


@lru_cache(maxsize=4096)
def _meson_count(p: int, spare: int, sector: Sector) -> int:
    letters, trace, group = np.arange(4), 0, meson_symmetries(sector)
    for symmetry in group:
        steps, (spins, signs) = symmetry.of(letters, 1, 2), symmetry.of_meson(letters, 1)
        of_spin = symmetry.character * signs * (spins == letters)
        trace += compositions(spare, p + 2) * int(of_spin.sum()) * int(np.sum(steps == letters)) ** p
        # With C, the steps must match in pairs from both ends, and one in the middle must match itself.
        pairs, middle = int(np.sum(steps[steps] == letters)), int(np.sum(steps == letters ^ 1))
        kept = int(of_spin @ conjugated(letters, 0)[1]) * pairs ** (p // 2) * middle ** (p % 2)
        trace += (sector.C or 0) * palindromes(spare, p + 2) * kept
    return trace // (len(group) * (2 if sector.C else 1))
