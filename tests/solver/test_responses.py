"""(E − H)⁻¹ by conjugate gradients, against a dense inverse."""

import math

import numpy as np
import pytest

import lctl
from lctl.solver.preconditioner import Preconditioner, responses


@pytest.fixture(scope="module", params=[20, math.inf])
def problem(request):
    basis = lctl.Basis(lctl.Truncation(8, 6), lctl.Sector(1, 1))
    H = lctl.Hamiltonian(basis, lctl.vertex_tables(0.065), lctl.Couplings(-0.2, -0.5, request.param))
    masses, states = np.linalg.eigh(H.to_dense())
    source = np.random.default_rng(0).standard_normal((1, H.size))
    H.remove_forbidden(source)
    precondition = Preconditioner(H, H.diagonal_estimate(), H.truncated(2).to_dense(), masses[0])
    return precondition, masses, states.T, source


@pytest.mark.parametrize("level", [0, 6])
@pytest.mark.parametrize("offset", [-0.1, 1e-4])
def test_among_the_levels_and_near_a_pole(problem, level, offset):
    precondition, masses, states, source = problem
    E = masses[[level]] + offset
    exact = source @ states.T / (E - masses) @ states
    for guess in (None, 1.1 * exact):
        found = responses(precondition, E, source, 1e-9, guess)
        assert np.linalg.norm(found - exact) < 1e-6 * np.linalg.norm(exact)


def test_at_a_level_that_is_left_out(problem):
    precondition, masses, states, source = problem
    found = responses(precondition, masses[[1]], source, 1e-9, known=states[:3])
    np.testing.assert_allclose(
        found, source @ states[3:].T / (masses[1] - masses[3:]) @ states[3:], atol=1e-7
    )
