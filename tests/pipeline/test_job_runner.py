import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from lctl.pipeline.job_list import write_job_list
from lctl.pipeline.plan import Plan
from lctl.pipeline.run import run_job
from pipeline import sample_jobs
from pipeline.direct import run_jobs

from lctl.config.model import Config
from lctl.errors import LctlError, TooLargeError
from lctl.runs.job import Problem, Result


@pytest.fixture
def plan():
    return Plan(Config.model_validate({"m2": 0.1, "truncations": {"K": 4, "p_max": 4}}))


def result_of(folder, job):
    run_jobs(folder, [job])
    return Result(folder / job.path)


def test_a_fitted_point_reaches_the_jobs_after_it(tmp_path, plan):
    found = {"lambda1": 1.0, "lambda2": 2.0, "lambda3": float("inf"), "scale": 4.0}
    point = plan.add_fitted_point(0.1, plan.compute("fit", sample_jobs.echo, settings={"point": found}))
    result = result_of(tmp_path, plan.compute("after", sample_jobs.echo, point=point))
    theory = {"scheme": "exact", "counterterm": None, "group": "SU"}
    assert result.point.columns == {"source": "fit", **theory, "m2": 0.1, **found}


def test_a_fit_with_no_minimum_skips_the_jobs_after_it(tmp_path, plan):
    point = plan.add_fitted_point(0.1, plan.compute("fit", sample_jobs.echo, settings={"point": None}))
    result = result_of(tmp_path, plan.compute("after", sample_jobs.echo, point=point))
    assert not result.ok
    assert [problem[:3] for problem in result.problems] == [("skipped", "after", "fit, m2 = 0.1")]


def test_problems_are_handed_on_once_each(tmp_path, plan):
    failed = plan.compute("first", sample_jobs.fail_to_converge, label="here")
    between = [plan.compute("second", sample_jobs.echo, label=str(n), inputs={"x": failed}) for n in range(2)]
    result = result_of(tmp_path, plan.compute("third", sample_jobs.warn_twice, inputs={"all": between}))
    assert result.problems == [
        Problem("failed", "first", "here", "no convergence"),
        Problem("warning", "third", "", "take care"),
    ]


def test_a_lack_of_memory_is_not_stored_so_that_a_retry_can_succeed(tmp_path, plan):
    with pytest.raises(TooLargeError):
        run_jobs(tmp_path, [plan.compute("large", sample_jobs.run_out_of_memory)])
    assert not list(tmp_path.rglob("*.npz"))


def test_a_publishing_job_must_write_what_it_planned(tmp_path, plan):
    with pytest.raises(RuntimeError, match=r"did not write figures/a\.pdf"):
        run_jobs(tmp_path, [plan.publish("figure", sample_jobs.echo, files=["figures/a.pdf"])])


def test_a_job_planned_with_other_code_does_not_run(tmp_path, plan):
    job = plan.compute("edited", sample_jobs.echo)
    with pytest.raises(LctlError, match="not what this run was planned with"):
        run_job(tmp_path, job.path, json.loads(job.description) | {"code": "that of an earlier version"})
    assert not list(tmp_path.iterdir())


def test_blas_and_numba_keep_to_the_jobs_threads(tmp_path, plan):
    job = plan.compute("threads", sample_jobs.count_threads)
    write_job_list(tmp_path, {job.path: job.description})
    generous = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "2")
    path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    command = [sys.executable, "-m", "lctl.pipeline.run", tmp_path / job.path, "1"]
    subprocess.run(command, check=True, env=os.environ | generous | {"PYTHONPATH": path})
    counts = Result(tmp_path / job.path)["counts"]
    assert len(counts) >= 3 and set(counts) == {1}
