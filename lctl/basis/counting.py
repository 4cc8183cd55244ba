"""State counts in closed form: the trace of the projector onto a sector, by Burnside's lemma."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from itertools import accumulate
from math import comb, gcd

from lctl.docstrings import public
from lctl.errors import TooLargeError
from lctl.parameters import MAX_LINKS, MAX_STATES, Sector, Truncation, matching_sectors


@public
def count_states(truncation: Truncation, sector: Sector | None = None) -> int:
    """The number of states that carry the labels given in `sector`.

    >>> lctl.count_states(lctl.Truncation(10, 6), lctl.Sector(1, 1))
    759
    """
    return sum(count_by_links(truncation, sector).values())


def count_by_links(truncation: Truncation, sector: Sector | None = None) -> dict[int, int]:
    sectors = matching_sectors(sector or Sector(), truncation.winding)
    return {
        p: sum(_count(p, spare_momentum(truncation, p), truncation.winding, each) for each in sectors)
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
    return max(
        count_states(truncation, each) for each in matching_sectors(sector or Sector(), truncation.winding)
    )


def check_size(truncation: Truncation) -> None:
    """Refuse a truncation that no machine could index."""
    states = largest_sector(truncation)
    if states > MAX_STATES:
        raise TooLargeError(
            f"{truncation} has {states:,} states in a sector, past the limit of {MAX_STATES:,}: "
            "lower K or p_max"
        )
    if truncation.link_numbers[-1] > MAX_LINKS:
        raise TooLargeError(
            f"{truncation} has words of {truncation.link_numbers[-1]} links, and the limit is {MAX_LINKS}"
        )


def spare_momentum(truncation: Truncation, p: int) -> int:
    """Σ(k − 1/2) over the p links of a word."""
    return (truncation.two_K - p) // 2


def compositions(total: int, parts: int) -> int:
    """The number of ways to write `total` as an ordered sum of `parts` integers from 0 up."""
    return comb(total + parts - 1, total) if parts else int(total == 0)


def pattern_count(p: int, winding: int) -> int:
    return comb(p, (p + winding) // 2)


def reversal_sign(sector: Sector) -> int:
    if sector.P1 and sector.C:
        return sector.P1 * sector.C
    assert sector.reversal
    return sector.reversal


@lru_cache(maxsize=4096)
def _count(p: int, spare: int, winding: int, sector: Sector) -> int:
    forward = (p + winding) // 2
    flip, reverse = sector.P1 or 0, reversal_sign(sector)
    trace = 0
    for cycles, rotations in Counter(gcd(shift, p) for shift in range(p)).items():
        length = p // cycles
        if spare % length == 0:
            kept = comb(cycles, forward // length) if forward % length == 0 else 0
            flipped = 2**cycles if length % 2 == 0 else 0
            trace += rotations * compositions(spare // length, cycles) * (kept + flip * flipped)
    for fixed, reflections in [(1, p)] if p % 2 else [(0, p // 2), (2, p // 2)]:
        pairs = (p - fixed) // 2
        momenta = sum(
            compositions(paired, pairs) * compositions(spare - 2 * paired, fixed)
            for paired in range(spare // 2 + 1)
        )
        kept = sum(
            comb(fixed, alone) * comb(pairs, (forward - alone) // 2)
            for alone in range(forward % 2, min(fixed, forward) + 1, 2)
        )
        flipped = 0 if fixed else 2**pairs
        trace += reverse * reflections * momenta * (kept + flip * flipped)
    return trace // (2 * p * (2 if flip else 1))
