"""The projected matrices against full solutions, and their derivatives against finite differences."""

import math

import numpy as np
import pytest

from lctl.analytic.link_convergence import convergence_rate
from lctl.basis import Basis
from lctl.fitter.projection import ProjectedMotion, ProjectedSector
from lctl.fitter.subspaces import Subspaces
from lctl.hamiltonian import Hamiltonian
from lctl.observables import curvature, link_probabilities
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.stages.extrapolation import limit_weights
from lctl.terms import Term, couplings_from
from lctl.vertices import vertex_tables

TABLES = vertex_tables(0.065, "exact")
TERMS = ("lambda1", "lambda2", "lambda3")
COUNTS = {Sector(1, 1): 3, Sector(-1, 1): 2}
TRUNCATIONS = [Truncation(6, 4), Truncation(6, 6), Truncation(8, 6)]


def full(truncation, sector, couplings, levels, aP=0.0):
    return solve(Hamiltonian(Basis(truncation, sector), TABLES, couplings, aP), levels, 1e-8)


@pytest.mark.parametrize("lambda3", [2.0, 250.0, math.inf])
def test_levels_are_the_extrapolated_ones_where_the_subspace_was_enlarged(lambda3):
    couplings = Couplings(-0.2, -0.5, lambda3)
    glueballs = Subspaces(TABLES, TRUNCATIONS, COUNTS, TERMS, {})
    glueballs.enlarge(Couplings(0.3, 0.2, 5), 1e-2)
    glueballs.enlarge(couplings, 1e-6)
    weights = limit_weights(TRUNCATIONS, convergence_rate(TABLES.m2, couplings))
    for sector, levels in glueballs.at(couplings).items():
        spectra = [full(truncation, sector, couplings, COUNTS[sector]) for truncation in TRUNCATIONS]
        assert levels.M2[:, 0] == pytest.approx(weights @ [spectrum.M2 for spectrum in spectra], abs=1e-5)
        assert levels.two_link == pytest.approx(link_probabilities(spectra[-1]).get(2, 0), abs=1e-5)


def test_a_distant_subspace_gives_upper_bounds_that_a_full_solution_corrects():
    couplings, sector = Couplings(-0.4, -0.6, 100), Sector(1, 1)
    glueballs = Subspaces(TABLES, TRUNCATIONS[-1:], COUNTS, TERMS, {})
    glueballs.enlarge(Couplings(0.5, 0.5, 100), 1e-6)
    exact = full(TRUNCATIONS[-1], sector, couplings, 3).M2
    assert np.all(glueballs.at(couplings)[sector].M2[:, 0] > exact + 0.01)
    glueballs.enlarge(couplings, 1e-4)
    assert glueballs.at(couplings)[sector].M2[:, 0] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("lambda3", [20.0, math.inf])
def test_curvatures_match_the_levels_at_small_momentum(lambda3):
    couplings, truncation, aP = Couplings(-0.2, -0.5, lambda3), Truncation(7, 6), 2e-4
    glueballs = Subspaces(TABLES, [truncation], COUNTS, TERMS, COUNTS)
    glueballs.enlarge(couplings, 1e-7)
    at_rest, moving = (full(truncation, Sector(C=1), couplings, 16, momentum).M2 for momentum in (0.0, aP))
    for levels in glueballs.at(couplings).values():
        places = [np.abs(at_rest - M2).argmin() for M2 in levels.M2[:, 0]]
        assert levels.M2[:, 0] == pytest.approx(at_rest[places], abs=1e-5)
        differences = (moving - at_rest)[places] / aP**2
        assert levels.curvature[:, 0] == pytest.approx(differences, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("quantity", ["M2", "curvature"])
def test_derivatives_include_the_change_of_the_extrapolation_weights(quantity):
    glueballs = Subspaces(TABLES, TRUNCATIONS, COUNTS, TERMS, COUNTS if quantity == "curvature" else {})
    glueballs.enlarge(Couplings(-0.1, -0.6, 10), 1e-3)
    glueballs.enlarge(Couplings(-0.3, -0.3, 2), 1e-3)
    centre = np.array([-0.2, -0.5, 4])
    for sector in COUNTS:

        def found(lambdas, sector=sector):
            return getattr(glueballs.at(Couplings(*lambdas))[sector], quantity)

        differences = [(found(centre + h) - found(centre - h))[:, 0] / 2e-5 for h in 1e-5 * np.eye(3)]
        assert found(centre)[:, 1:] == pytest.approx(np.transpose(differences), rel=1e-5, abs=1e-6)


def test_a_tachyon_has_no_levels():
    couplings = Couplings(-0.2, -0.5, -5)
    glueballs = Subspaces(TABLES, TRUNCATIONS[:1], COUNTS, TERMS, {})
    glueballs.enlarge(couplings, 1e-4)
    assert full(TRUNCATIONS[0], Sector(1, 1), couplings, 1).tachyon
    assert glueballs.at(couplings) is None


def test_a_missed_level_fails_the_check_and_is_then_found():
    couplings, sector, truncation = Couplings(-0.2, -0.5, 100), Sector(1, 1), Truncation(10, 6)
    exact = full(truncation, sector, couplings, 12)
    hamiltonian = Hamiltonian(Basis(truncation, sector), TABLES)
    projected = ProjectedSector(hamiltonian, sector, 3, TERMS)
    # Exact levels have no residual that could lead to the lowest, which the subspace lacks.
    projected.vectors, projected.matrices = projected.vectors[:0], projected.matrices[:, :0, :0]
    projected.operators["lambda3",], projected.diagonal = (
        hamiltonian.term("lambda3"),
        np.ones(hamiltonian.size),
    )
    projected.add(exact.vectors[1:], 1e-6)
    projected.enlarge(couplings, 1e-4)
    assert projected.at(couplings)[sector].M2[:, 0] == pytest.approx(exact.M2[1:4])
    assert not projected.confirm()
    projected.enlarge(couplings, 1e-4)
    assert projected.confirm()
    assert projected.at(couplings)[sector].M2[:, 0] == pytest.approx(exact.M2[:3], abs=1e-5)


@pytest.mark.parametrize("lambda3", [20.0, 1e4, math.inf])
def test_refined_levels_and_curvatures_are_those_of_a_full_solution(lambda3):
    couplings, truncation = Couplings(-0.2, -0.5, lambda3), Truncation(10, 6)
    glueballs = Subspaces(TABLES, [truncation], COUNTS, TERMS, COUNTS)
    glueballs.enlarge(Couplings(0.3, 0.2, 5), 1e-2)
    glueballs.enlarge(couplings, 1e-7)
    assert all(each.unchecked and each.confirm() for each in glueballs.sectors)
    for sector, levels in glueballs.at(couplings).items():
        exact = full(truncation, sector, couplings, COUNTS[sector])
        assert levels.M2[:, 0] == pytest.approx(exact.M2, abs=1e-5)
        assert levels.curvature[:, 0] == pytest.approx(curvature(exact).values, rel=1e-4, abs=1e-6)


def test_curvatures_with_an_own_term_that_moves_links():
    def exchange(steps, k, new_steps, new_k):
        return 1 / sum(k) if len(steps) == 2 and steps == new_steps[::-1] != new_steps else 0

    tables, truncation, aP = vertex_tables(0.065, terms=[Term("exchange", exchange)]), Truncation(7, 6), 2e-4
    couplings = couplings_from({"lambda1": -0.2, "lambda3": 20, "exchange": 0.1})
    motion = ProjectedMotion(tables, truncation, 1, COUNTS, (*TERMS, "exchange"), COUNTS)
    motion.enlarge(couplings, 1e-7)
    assert np.abs(motion.first[0][-1]).max() > 1e-3
    basis = Basis(truncation, Sector(C=1))
    at_rest, moving = (solve(Hamiltonian(basis, tables, couplings, each), 16, 1e-8).M2 for each in (0.0, aP))
    for levels in motion.at(couplings).values():
        places = [np.abs(at_rest - M2).argmin() for M2 in levels.M2[:, 0]]
        assert levels.curvature[:, 0] == pytest.approx((moving - at_rest)[places] / aP**2, rel=2e-3, abs=1e-4)


def test_one_full_solution_gives_the_derivatives_of_a_curvature():
    centre, truncation = np.array([-0.2, -0.5, 4]), Truncation(8, 6)
    glueballs = Subspaces(TABLES, [truncation], COUNTS, TERMS, COUNTS)
    glueballs.enlarge(Couplings(*centre), 1e-6)
    for sector, levels in glueballs.at(Couplings(*centre)).items():

        def exact(lambdas, sector=sector):
            return curvature(full(truncation, sector, Couplings(*lambdas), COUNTS[sector])).values

        differences = [(exact(centre + h) - exact(centre - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
        assert levels.curvature[:, 1:] == pytest.approx(np.transpose(differences), rel=2e-3, abs=1e-4)


def test_subspaces_that_change_their_counterterm_agree_with_new_ones():
    couplings, loop = Couplings(-0.2, -0.5, 20), Truncation(7, 6, 2)
    counts, tables = COUNTS | {loop: 1}, vertex_tables(0.065, "dressed")
    changed, new = (
        Subspaces(each, [Truncation(8, 6)], counts, TERMS, COUNTS)
        for each in (tables, tables.with_counterterm(0.3))
    )
    changed.enlarge(couplings, 1e-4)
    before = changed.at(couplings)
    changed.set_counterterm(0.3)
    for each in (changed, new):
        each.enlarge(couplings, 1e-6)
    for block, levels in new.at(couplings).items():
        assert abs(levels.M2[0, 0] - before[block].M2[0, 0]) > 0.01
        assert pytest.approx(levels.M2, abs=1e-4) == changed.at(couplings)[block].M2
        assert changed.at(couplings)[block].curvature == pytest.approx(levels.curvature, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("lambda3", [20.0, 9e5])
def test_a_first_solution_is_refined_from_a_smaller_p_max_and_passes_the_check(lambda3):
    couplings, truncation = Couplings(-0.45, -0.25, lambda3), Truncation(10, 8)
    glueballs = Subspaces(TABLES, [truncation], COUNTS, TERMS, {})
    glueballs.enlarge(couplings, 1e-4)
    assert all(each.unchecked and each.confirm() for each in glueballs.sectors)
    for sector, levels in glueballs.at(couplings).items():
        exact = solve(Hamiltonian(Basis(truncation, sector), TABLES, couplings), COUNTS[sector])
        assert levels.M2[:, 0] == pytest.approx(exact.M2, abs=1e-5)
