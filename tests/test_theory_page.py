"""The matrix elements that docs/theory.md writes out, against lctl's operator in scheme dlcq."""

import math
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lctl

PAGE = (Path(__file__).resolve().parents[1] / "docs/theory.md").read_text(encoding="utf-8")
K, COUPLINGS = 5, {"lambda1": 0.3, "lambda2": -0.7, "lambda3": 1.1}
GAMMAS = dict(re.findall(r"\\Gamma_\\mathrm\{(\w)\} = (.*) [,.]\n", PAGE))
SCATTERING, SPLITTING = re.findall(r"(\\frac.*) \\times \\text\{vertex\}", PAGE)
# The orientations before and after, the vertex, and what a loop of two links adds to it.
VERTICES = re.findall(
    r"^\| \$(.*) \\to (.*?)\$ \| \$(.*?)\$(?:, and \$(.*)\$ more in a loop of two links)? \|$",
    PAGE,
    re.MULTILINE,
)


@cache
def as_python(latex):
    text = re.sub(r"\\Gamma_\\mathrm\{(\w)\}", lambda found: f"({GAMMAS[found[1]]})", latex)
    text = re.sub(r"\\sqrt\{([^{}]*)\}", r"(\1)^0.5", text.replace(r"\,", " "))
    text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    text = re.sub(r"k_(\d)'", r"q\1", text).replace("_", "")
    tokens = re.findall(r"[A-Za-z]+\d?|[\d.]+|[-+/^()]", text)
    return compile(re.sub(r"(?<=[\w)]) (?=[\w(])", "*", " ".join(tokens)).replace("^", "**"), latex, "eval")


def value(latex, **symbols):
    return eval(as_python(latex), {"K": K, "pi": math.pi, **COUPLINGS, **symbols})


def signs(orientations, flip):
    return tuple(flip * int(f"{sign}1") for sign in re.findall("[+-]", orientations))


def rotations(word):
    return [word[start:] + word[:start] for start in range(len(word))]


def shares(total, count):
    if count == 1:
        return [(total,)] if total % 1 == 0.5 else []
    return [(k, *rest) for k in np.arange(0.5, total) for rest in shares(total - k, count - 1)]


def images(word):
    """What the first two links scatter into, off the Coulomb pole, and what the first splits into."""
    (s, k1), (t, k2), *rest = word
    for before, after, vertex, of_two_links in VERTICES:
        if signs(before, s) == (s, t):
            for q1, q2 in shares(k1 + k2, 2):
                # The pole lies on the diagonal.
                if (signs(after, s), q1) != ((s, t), k1):
                    whole = f"{vertex} + {of_two_links}" if of_two_links and not rest else vertex
                    element = value(f"{SCATTERING} ({whole})", k1=k1, k2=k2, q1=q1, q2=q2)
                    yield (*zip(signs(after, s), (q1, q2), strict=True), *rest), element
        elif signs(before, s) == (s,):
            for q1, q2, q3 in shares(k1, 3):
                element = value(f"{SPLITTING} ({vertex})", k=k1, k1=q1, k2=q2, k3=q3)
                yield (*zip(signs(after, s), (q1, q2, q3), strict=True), *word[1:]), element


def scalar_state(word):
    """The normalised sum over rotations, flips and reversals."""
    flipped = tuple((-s, k) for s, k in word)
    words = {turn for each in (word, flipped, word[::-1], flipped[::-1]) for turn in rotations(each)}
    return dict.fromkeys(words, len(words) ** -0.5)


def test_the_page_has_every_element_off_the_diagonal():
    basis = lctl.Basis(lctl.Truncation(K, 6), lctl.Sector(P1=1, C=1))
    states = [scalar_state(basis.word(index)) for index in range(basis.size)]
    assert len(VERTICES) == 6
    page = np.zeros((basis.size, basis.size))
    for column, state in enumerate(states):
        image = defaultdict(float)
        for word, amplitude in state.items():
            for new, element in images(word):
                image[new] += math.sqrt(len(word) * len(new)) * element * amplitude
        page[:, column] = [sum(image[word] * each for word, each in other.items()) for other in states]
    couplings = lctl.Couplings(**COUPLINGS)
    ours = lctl.Hamiltonian(basis, lctl.vertex_tables(0.1, "dlcq"), couplings).to_sparse().toarray()
    assert np.count_nonzero(np.tril(page, -1)) > basis.size
    assert np.tril(page, -1) == pytest.approx(np.tril(ours, -1), abs=1e-9)


def test_the_kinetic_energy_is_the_part_that_grows_with_the_link_mass():
    (kinetic,) = re.findall(r"M\^2 = m\^2 \\sum_i (.*?) \+ H_", PAGE)
    basis = lctl.Basis(lctl.Truncation(K, 6), lctl.Sector(P1=1, C=1))
    light, heavy = (lctl.Hamiltonian(basis, lctl.vertex_tables(m2, "dlcq")).to_sparse() for m2 in (1, 2))
    page = [sum(value(kinetic, ki=k) for _, k in basis.word(index)) for index in range(basis.size)]
    assert (heavy - light).toarray() == pytest.approx(np.diag(page), abs=1e-9)


def test_the_endpoint_exponent_is_that_of_lctl():
    (relation,) = re.findall(r"\nm\^2 = (.*) \.\n", PAGE)
    m2, quoted = map(float, re.search(r"\$m\^2 = ([\d.]+)\$ and \$\\beta = ([\d.]+)\$", PAGE).groups())
    beta = lctl.beta_from_m2(m2)
    factor, angle = relation.split(r"\tan")
    assert value(factor, beta=beta) * math.tan(value(angle, beta=beta)) == pytest.approx(m2)
    assert beta == pytest.approx(quoted, abs=0.005)
