import numpy as np
import pandas as pd
import pytest
from lctl.pipeline.planning import STAGES, make_plan
from lctl.pipeline.stages.grid.vertices import build_vertices
from pipeline.direct import run_plan

from lctl.code_digest import PACKAGE
from lctl.config.model import Config
from lctl.store.wavefunctions import load_wavefunctions
from lctl.vertices import vertex_tables

ROW = {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250}
GRID = {
    "m2": 0.065,
    "truncations": {"K": 4, "p_max": 4},
    "couplings": [ROW],
    **{stage: False for stage in STAGES if stage not in ("grid", "summary")},
}


def planned(rule, **changes):
    jobs = make_plan(Config.model_validate(GRID | changes)).jobs.values()
    return [job for job in jobs if job.rule == rule]


def test_structure_has_the_probabilities_of_the_papers_table_2(tmp_path):
    paper = {"scheme": "paper", "truncations": {"K": 14, "p_max": 6}, "levels": 6}
    ours = run_plan(tmp_path, GRID | paper)["structure"].set_index(["P1", "C", "level"])
    published = pd.read_csv(PACKAGE / "data/paper_table2.csv", comment="#").set_index(["P1", "C", "level"])
    shapes = published.filter(like="prob_")
    assert shapes.shape == (19, 6)
    assert ours.loc[shapes.index, shapes.columns].to_numpy() == pytest.approx(shapes.to_numpy(), abs=0.01)


def test_link_probabilities_add_up_and_small_or_empty_sectors_have_fewer_rows(tmp_path):
    truncations = [{"K": 1, "p_max": 2}, {"K": 6, "p_max": None}]
    tables = run_plan(tmp_path, GRID | {"truncations": truncations, "levels": 3})
    assert tables["structure"].filter(like="_links").sum(axis=1).to_numpy() == pytest.approx(1)
    assert tables["structure"].prob_more_links.max() > 0
    assert tables["spectrum"].groupby("K").size().to_dict() == {1: 1, 6: 12}
    assert tables["spectrum"].M2_over_sigma.isna().all()


def test_a_tachyon_is_flagged_and_reported(tmp_path):
    tables = run_plan(tmp_path, GRID | {"couplings": [ROW | {"lambda1": [-20, 0]}]})
    lowest = tables["spectrum"].query("level == 0")
    assert lowest.tachyon.any() and lowest.tachyon.equals(lowest.M2 < 0)
    assert tables["problems"]["count"].sum() == lowest.tachyon.sum()
    assert tables["problems"].point.str.contains("lambda1 = -20").all()


def test_saved_wavefunctions_are_listed_and_match_the_table(tmp_path):
    tables = run_plan(tmp_path, GRID | {"save_wavefunctions": True})
    (file,) = tables["wavefunctions"].file
    spectra = load_wavefunctions(tmp_path / file)
    assert np.concatenate([each.M2 for each in spectra.values()]).tolist() == tables["spectrum"].M2.tolist()


def test_vertex_bands_tile_the_tables_and_outlive_a_larger_truncation():
    matrices = planned("matrix", truncations={"K": [4, 40], "p_max": 2})
    small, large = (job.needs for job in matrices)
    assert len(large) == 2 and small == large[:1]
    bands = [build_vertices(None, m2=0.065, theory={}, first=n, last=n + 2) for n in (1, 4)]
    assert sorted(name for band in bands for name in band) == sorted(vertex_tables(0.065).arrays(6))


def test_resources_follow_the_size_of_the_problem_and_the_attempt():
    truncations = [{"K": 10, "p_max": 4}, {"K": 30, "p_max": 8}]
    small, large = (job.cost for job in planned("spectrum", truncations=truncations, levels=3))
    assert small.short and small.threads == 1 and small.mem_mb() < 1500
    assert not large.short and large.threads > 1
    assert large.mem_mb() > 8 * 3 * large.states / 1e6 > 200
    assert large.runtime(large.threads) > small.runtime()
    assert (small.mem_mb(attempt=2), small.runtime(attempt=2)) == (2 * small.mem_mb(), 2 * small.runtime())
