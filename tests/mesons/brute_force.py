"""M² of a meson, an element at a time, as a complex matrix over plain words and 2 × 2 matrices ψ.

A word is (quark's momentum, links, antiquark's momentum), and a link is (step, momentum). A step is ±1 along
x, or ±2 along y. A moving state takes its phase from the quark's site alone, which is not lctl's choice.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import pi

import numpy as np
from mesons.quadrature import a, f, link_tables, quark_table
from scipy import sparse

from lctl import beta_from_m2

STEPS = {1: (1, 0), -1: (-1, 0), 2: (0, 1), -2: (0, -1)}
ONE, X, Y = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
# The signs under x → −x, y → −y and x ↔ y. Of a doublet, one member is kept.
IRREPS = {"A1": (1, 1, 1), "A2": (-1, -1, -1), "B1": (1, 1, -1), "B2": (-1, -1, 1), "E": (-1, 1)}


@cache
def net(steps):
    return tuple(sum(STEPS[s][axis] for s in steps) for axis in (0, 1))


@cache
def walks(length, ending):
    return [steps for steps in product(STEPS, repeat=length) if net(steps) == ending]


def shares(total, parts):
    return [k for k in product(range(1, total + 1), repeat=parts) if sum(k) == total]


def words_of(K, p_max):
    return [
        (quark, tuple(zip(steps, k, strict=True)), K - quark - sum(k))
        for p in range(p_max + 1)
        for k in product(range(1, K), repeat=p)
        for quark in (j + 0.5 for j in range(K - sum(k)))
        for steps in product(STEPS, repeat=p)
    ]


def on_spin(action):
    """The 4 × 4 matrix of a linear function of ψ."""
    return np.transpose([action(unit.reshape(2, 2)).ravel() for unit in np.eye(4)])


class Meson:
    """Couplings that are not given are 0. `terms` are a user's, with their strengths among the couplings."""

    def __init__(self, K, p_max, m2, counterterm=0.25, aP=0, aP_y=0, terms=(), **couplings):
        self.K, self.p_max, self.beta, self.counterterm = K, p_max, beta_from_m2(m2), counterterm
        self.P, self.terms, self.c = np.array([aP, aP_y]), terms, defaultdict(float, couplings)
        self.c.setdefault("antiquark_mass", self.c["quark_mass"])
        self.words = words_of(K, p_max)
        self.index = {word: at for at, word in enumerate(self.words)}
        self.replaced = cache(lambda links, count: list(self._replaced(links, count)))
        made = self.matrix(self.pair_creation)
        h = self.matrix(self.scattering) + self.matrix(self.self_energy) + made + made.T
        self.M2 = K * (h + self.hops(0) + self.hops(2)) + self.contact()

    def matrix(self, moves, spin=None):
        """`moves(word)` gives each new word with its element, and `spin(ψ)` is what happens to ψ."""
        found = [(self.index[new], at, x) for at, word in enumerate(self.words) for new, x in moves(word)]
        rows, columns, elements = zip(*found, (0, 0, 0.0), strict=True)
        on_words = sparse.coo_matrix((elements, (rows, columns)), shape=(len(self.words),) * 2)
        return sparse.kron(on_words, on_spin(spin) if spin else np.eye(4), "csr")

    def weight(self, walk):
        first, second, third, _ = walk
        if abs(first) == abs(second) == abs(third):
            return 2 * self.c["lambda1"] if first == third else self.c["lambda2"]
        return -self.c["plaquette"] if first == -third else self.c["lambda4"]

    def _replaced(self, links, count):
        """The `count` links that one link or two can become, with the element of h."""
        (s, k), beta = zip(*links, strict=True), self.beta
        for t, q in product(walks(count, net(s)), shares(sum(k), count)):
            h = sum(self.c[own.name] * own.vertex(s, k, t, q) for own in self.terms if not own.whole_loop)
            if count == 2:
                G, U, W = (table[q[0] - 1, k[0] - 1] / sum(k) for table in link_tables(sum(k), beta))
                h += G * (s == t) + U * self.weight((*t, -s[1], -s[0])) + W * (s[0] == -s[1])
            if count == 3:
                old, f1, f2, f3 = (f(each, beta) for each in (*k, *q))
                h += old * self.weight((*t, -s[0])) * f1 * f2 * f3 / (4 * pi)
                h += old * (t[0] == -t[1]) * a(q[0], q[1], beta) * f3 * (k[0] + q[2]) / 2
                h += old * (t[1] == -t[2]) * a(q[2], q[1], beta) * f1 * (k[0] + q[0]) / 2
            yield tuple(zip(t, q, strict=True)), h

    def among_links(self, word, before, after):
        quark, links, antiquark = word
        for at in range(len(links) - before + 1):
            for new, h in self.replaced(links[at : at + before], after):
                yield (quark, links[:at] + new + links[at + before :], antiquark), h

    def scattering(self, word):
        quark, links, antiquark = word
        if not links:
            for j, h in enumerate(quark_table(self.K)[:, int(antiquark)] / self.K):
                yield (self.K - j - 0.5, (), j + 0.5), h
            return
        (s, k), kappa = links[0], quark + links[0][1]
        for j, h in enumerate(quark_table(kappa, self.beta)[:, k - 1] / kappa, 1):
            yield (kappa - j, ((s, j), *links[1:]), antiquark), h
        (s, k), kappa = links[-1], antiquark + links[-1][1]
        for j, h in enumerate(quark_table(kappa, self.beta)[:, k - 1] / kappa, 1):
            yield (quark, (*links[:-1], (s, j)), kappa - j), h
        yield from self.among_links(word, 1, 1)
        yield from self.among_links(word, 2, 2)

    def pair_creation(self, word):
        quark, links, antiquark = word
        if len(links) + 2 > self.p_max:
            return
        yield from self.among_links(word, 1, 3)
        # a(k, k) vanishes by symmetry.
        for far, near in product(range(1, int(max(quark, antiquark))), repeat=2):
            for t in STEPS if far != near else ():
                h = a(far, near, self.beta)
                if far + near < quark:
                    yield (quark - far - near, ((t, near), (-t, far), *links), antiquark), h
                if far + near < antiquark:
                    yield (quark, (*links, (t, far), (-t, near)), antiquark - far - near), h

    def self_energy(self, word):
        quark, links, antiquark = word
        if len(links) + 2 <= self.p_max:
            yield word, sum(self.counterterm / k for _, k in links if k >= 3)
        for k in (quark, antiquark):
            if k > 1 and len(links) < self.p_max:
                tadpole = sum(f(j, self.beta) ** 2 for j in range(1, int(k) + 1)) / pi
                tadpole *= self.c["kappa_S"] ** 2 + self.c["kappa_A"] ** 2
                yield word, (self.c["quark_shift"] - tadpole) / k

    def emission(self, end, s):
        """E_s, for the quark (`end` 0) or the antiquark (2)."""

        def moves(word):
            quark, links, antiquark = word
            for j in range(1, int(word[end]) + 1) if len(links) < self.p_max else ():
                element = f(j, self.beta) / (4 * pi) ** 0.5
                if end:
                    yield (quark, (*links, (s, j)), antiquark - j), element
                else:
                    yield (quark - j, ((-s, j), *links), antiquark), element * np.exp(1j * self.P @ STEPS[s])

        return self.matrix(moves)

    def hops(self, end):
        """B† (1/k) B."""
        B = self.matrix(lambda word: [(word, self.c["antiquark_mass" if end else "quark_mass"])])
        E = {s: self.emission(end, s) for s in STEPS}
        for s, (x, y) in STEPS.items():
            vertex = -self.c["kappa_S"] * ONE + self.c["kappa_A"] * (x * X + y * Y)
            spin = on_spin(lambda psi, vertex=vertex: psi @ vertex if end else vertex @ psi)
            B = B + sparse.kron(sparse.identity(len(self.words)), spin) @ (E[s] + E[-s].conj().T)
        return B.conj().T @ self.matrix(lambda word: [(word, 1 / word[end])]) @ B

    def contact(self):
        central, hyperfine, tensor = (self.c[name] for name in ("central", "hyperfine", "tensor"))
        across = central + hyperfine - tensor
        parts = [(ONE, central + hyperfine + 2 * tensor), (X, across), (Y, across)]
        parts.append((X @ Y, central - 3 * hyperfine))
        bare = [word for word in self.words if not word[1]]
        return self.matrix(
            lambda word: [] if word[1] else [(new, 1 / self.K) for new in bare],
            lambda psi: sum(weight * part * np.vdot(part, psi) / 2 for part, weight in parts),
        )

    def reflection(self, images, u):
        def moves(word):
            links = tuple((images[abs(s)] * (1 if s > 0 else -1), k) for s, k in word[1])
            return [((word[0], links, word[2]), 1)]

        return self.matrix(moves, lambda psi: u @ psi @ u)

    def conjugation(self):
        def moves(word):
            quark, links, antiquark = word
            # The quark is now on the site that the antiquark had.
            phase = np.exp(1j * self.P @ net(tuple(s for s, _ in links)))
            return [((antiquark, tuple((-s, k) for s, k in links[::-1]), quark), phase)]

        return self.matrix(moves, lambda psi: -X @ psi.T @ X)

    def in_sector(self, irrep=None, C=None):
        """The sparse matrix in one sector. Each symmetry that is used is first shown to be one."""
        mirrors = [({1: -1, 2: 2}, Y), ({1: 1, 2: -2}, X), ({1: 2, 2: 1}, (X + Y) / 2**0.5)]
        symmetries = [
            (self.reflection(*mirror), sign)
            for mirror, sign in zip(mirrors, IRREPS.get(irrep, ()), strict=False)
        ]
        projector = sparse.identity(self.M2.shape[0], format="csc")
        for symmetry, sign in [*symmetries, *([(self.conjugation(), C)] if C else [])]:
            assert abs(symmetry @ self.M2 - self.M2 @ symmetry).max() < 1e-9
            projector = (projector + sign * symmetry @ projector) / 2
        # A symmetry takes each state to one other, so the columns of one orbit are proportional.
        rows, columns, _ = sparse.find(abs(projector) > 1e-9)
        firsts = np.setdiff1d(columns, columns[rows < columns])
        states = projector.tocsc()[:, firsts] @ sparse.diags(projector.diagonal()[firsts].real ** -0.5)
        return states.conj().T @ self.M2 @ states

    def spectrum(self, irrep=None, C=None):
        return np.linalg.eigvalsh(self.in_sector(irrep, C).toarray())
