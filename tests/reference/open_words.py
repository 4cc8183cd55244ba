"""V between static sources, as a complex matrix over open words, an element at a time."""

import itertools
import math

import numpy as np


def words_of(n, K, p_max):
    """A link is (s, k − 1/2)."""
    return [
        tuple(zip(steps, momenta, strict=True))
        for p in range(p_max + 1)
        for steps in itertools.product((1, -1), repeat=p)
        if sum(steps) == n
        for momenta in itertools.product(range(int(K) + 1), repeat=p)
        if sum(momenta) + p / 2 <= K
    ]


def weight(walk, c):
    """C of a closed walk of four or six steps."""
    named = {"+-+-": 2 * c.lambda1, "++--": c.lambda2, "+++---": c.sextic1, "+-+-+-": 3 * c.sextic3}
    named |= {"++-+--": c.sextic2, "++--+-": c.sextic2}
    text = "".join("+" if step > 0 else "-" for step in walk)
    return sum(value for name, value in named.items() if len(name) == len(text) and name in 2 * text)


def source_matrix(n, L, k_max, K, p_max, tables, c):
    words, delta, count = words_of(n, K, p_max), k_max / K, int(K) + 1
    S, a, f = tables.source(count), tables.emission(count), tables.contact(count)

    def of_own_terms(old, new):
        (s, j), (t, i) = zip(*old, strict=True), zip(*new, strict=True)
        if (len(old), len(new)) not in ((1, 1), (2, 2), (1, 3)):
            return 0
        element = s, tuple(each + 0.5 for each in j), t, tuple(each + 0.5 for each in i)
        return sum(getattr(c, own.name) * own.vertex(*element) for own in tables.terms if not own.whole_loop)

    def replaced(old, new):
        """h for links that become others, at least as many, with the same steps and momentum in all."""
        (s, j), (t, i) = zip(*old, strict=True), zip(*new, strict=True)
        C, total = weight(t + tuple(-step for step in s[::-1]), c), sum(j) + len(j) / 2
        if len(old + new) == 6:
            return C * np.prod(f[list(i + j)]) / (4 * math.pi) ** 2
        if len(old) == len(new) == 2:
            H, U, W = tables.pair(round(total))[:, i[0], j[0]]
            return (s == t) * H / (2 * total) + ((C + (s == t)) * U + (not sum(s)) * W) / (
                4 * math.pi * total
            )
        if (len(old), len(new)) != (1, 3):
            return 0
        D, A = tables.splitting(j[0] - 1)
        gauge = (t[0] == -t[1]) * A[i[0], i[1]] + (t[1] == -t[2]) * A[i[2], i[1]]
        return (C * D[i[0], i[1]] + gauge) / (4 * math.pi * total)

    def momentum(word):
        return sum(j + 0.5 for _, j in word)

    def element(new, old):
        extra, p, phase = (
            len(new) - len(old),
            len(old),
            np.exp(1j * delta * L * (momentum(old) - momentum(new))),
        )
        h = 0j
        for start, end in itertools.combinations(range(p + 1), 2) if momentum(old) == momentum(new) else ():
            if old[:start] == new[:start] and old[end:] == new[end + extra :]:
                change = old[start:end], new[start : end + extra]
                h += replaced(*change) + of_own_terms(*change)
        if p and not extra:
            h += (old[1:] == new[1:]) * S[new[0][1], old[0][1]]
            h += (old[:-1] == new[:-1]) * S[new[-1][1], old[-1][1]] * phase
        if extra == 2:
            h += (old == new[2:]) * a[new[1][1], new[0][1]] + (old == new[:-2]) * a[
                new[-2][1], new[-1][1]
            ] * phase
        V = h / (2 * delta)
        if extra == 2 and not p:
            x, widths = np.polynomial.legendre.leggauss(60)
            flux = abs(L) / 2 * widths @ np.exp(-1j * delta * momentum(new) * L * (x + 1) / 2)
            V += c.tau * f[new[0][1]] * f[new[1][1]] / (4 * math.pi) * flux
        if new == old:
            dressing = (tables.counterterm or 0) * (p <= p_max - 2) * sum(1 / (j + 0.5) for _, j in old if j)
            V += delta * momentum(old) / 2 + dressing / (2 * delta) + (not p) * abs(L) / 2
        return V

    matrix = np.zeros((len(words), len(words)), complex)
    for column, old in enumerate(words):
        matrix[column:, column] = [element(new, old) for new in words[column:]]
    return matrix + np.tril(matrix, -1).conj().T
