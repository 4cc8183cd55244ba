import gc
import warnings

import pytest
from runs.sample_jobs import echo, fail_to_converge, run, run_out_of_memory, use_the_point, warn_twice

from lctl.errors import Doubt, NoResult, PhysicsWarning
from lctl.parameters import Couplings
from lctl.runs.job import Problem

FITTED = {"m2": "0.1", "source": "fit", "couplings": "0123"}


@pytest.fixture(autouse=True)
def _restore_the_process(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    before = gc.get_threshold()
    yield
    gc.set_threshold(*before)


def last_words(folder, body, **options):
    """The end of the log of a job that stops, and so stores nothing."""
    with pytest.raises(SystemExit, match=r"stopped: see .*job.log"):
        run(folder, "stopped", body, **options)
    assert not list(folder.rglob("*.npz"))
    return (folder / "job.log").read_text(encoding="utf-8").splitlines()[-1]


def test_a_fitted_point_reaches_the_jobs_after_it(tmp_path):
    found = {"lambda1": 1.0, "lambda2": 2.0, "lambda3": float("inf"), "scale": 4.0}
    fit = run(tmp_path, "fit", echo, params={"point": found})
    result = run(tmp_path, "after", use_the_point, inputs={"fit": [fit]}, wildcards=FITTED)
    theory = {"scheme": "exact", "counterterm": None, "group": "SU"}
    assert result.point.columns == {"source": "fit", **theory, "m2": 0.1, **vars(Couplings()), **found} | {
        "dimensions": "2+1"
    }


def test_a_fit_with_no_minimum_skips_the_jobs_after_it(tmp_path):
    fit = run(tmp_path, "fit", echo, params={"point": None})
    result = run(tmp_path, "after", use_the_point, inputs={"fit": [fit]}, wildcards=FITTED)
    assert not result.ok
    assert [problem[:3] for problem in result.problems] == [("skipped", "after", "fit, m2 = 0.1")]


def test_problems_are_handed_on_once_each(tmp_path):
    failed = run(tmp_path, "first", fail_to_converge, wildcards={"K": "4"})
    between = [run(tmp_path, f"second{n}", echo, inputs={"x": [failed]}) for n in range(2)]
    assert run(tmp_path, "third", warn_twice, inputs={"all": between}).problems == [
        Problem("failed", "first", "K = 4", "no convergence"),
        Problem("warning", "third", "", "take care"),
    ]


def test_a_lack_of_memory_is_not_stored_so_that_a_retry_can_succeed(tmp_path):
    assert last_words(tmp_path, run_out_of_memory) == "error: too large"


def test_a_publishing_job_must_write_what_it_planned(tmp_path):
    assert "did not write figures/a.pdf" in last_words(tmp_path, echo, files=["figures/a.pdf"])


def test_a_job_planned_with_other_code_stores_nothing(tmp_path):
    assert "source has changed" in last_words(tmp_path, echo, code="that of an earlier version")


def test_advice_and_places_are_stored_and_handed_on(tmp_path):
    def doubt_in_three_ways(job):
        job.warn(Doubt("told\n twice", "One."))
        warnings.warn(Doubt("warned", "Two."), PhysicsWarning, stacklevel=1)
        raise NoResult(Doubt("raised", "Three."))

    first = run(tmp_path, "first", doubt_in_three_ways, wildcards={"K": "4"})
    problems = run(tmp_path, "second", echo, inputs={"all": [first]}).problems
    advice = {each.message: each.doubt.advice for each in problems}
    assert advice == {"told twice": "One.", "warned": "Two.", "raised": "Three."}
    assert [each.place for each in problems] == [{"K": "4"}] * 3
    # A released result has neither of these entries.
    del first.header["problem_details"], first.header["place"]
    assert (first.problems, first.label) == (problems, "K = 4")
