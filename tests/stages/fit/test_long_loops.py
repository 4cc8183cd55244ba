"""The energy of long loops, against the paper's bound and against full solutions."""

import pytest

import lctl
from lctl import Couplings, vertex_tables
from lctl.analytic import tachyon_threshold
from lctl.fitter.long_loops import LongLoops
from lctl.fitter.objective import Objective
from lctl.stages.fit import Criterion, Mass
from lctl.terms import terms_of

LOOPS = LongLoops(vertex_tables(0.065), terms_of("2+1"))


def test_it_vanishes_near_the_papers_bound():
    """The two use different trial states, so they agree only roughly."""
    at_the_bound = LOOPS.energy(Couplings(lambda2=tachyon_threshold(0.065)))
    assert abs(at_the_bound) < 0.05 * LOOPS.energy(Couplings())


@pytest.mark.parametrize("name", ["sextic1", "sextic2", "sextic3"])
def test_below_zero_the_spectrum_falls_as_K_squared(name):
    energy = LOOPS.energy(Couplings(**{name: -8}))
    lowest = [lctl.spectrum(K=K, m2=0.065, levels=1, **{name: -8}).M2[0] for K in (4, 8)]
    assert energy < 0 and lowest[1] < 3 * lowest[0] < 0


def test_a_fit_has_no_chi2_there_even_if_its_own_truncation_sees_no_tachyon():
    couplings = Couplings(sextic1=-8)
    objective = Objective(
        Criterion([Mass("0++", 1, 16)]), vertex_tables(0.065), [lctl.Truncation(4, 2)], ["sextic1"]
    )
    objective.enlarge(couplings, 1e-4)
    assert objective.evaluate(Couplings()) and objective.evaluate(couplings) is None
