import numpy as np
import pandas as pd
import pytest
from lctl.store.wavefunctions import load_wavefunctions
from tables.direct import dry_run, run_plan

from lctl.config.model import Config
from lctl.runs.job import Result
from lctl.support.code_digest import PACKAGE
from lctl.vertices import vertex_tables

ROW = {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250}
GRID = {
    "m2": 0.065,
    "truncations": {"K": 4, "p_max": 4},
    "couplings": [ROW],
    **{name: False for name, field in Config.model_fields.items() if field.default == {"enabled": True}},
}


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
    (problem,) = tables["problems"].itertuples()
    assert "states in a sector of K = 1" in problem.message and "levels = 3" in problem.message


def test_a_tachyon_is_flagged_and_reported(tmp_path):
    tables = run_plan(tmp_path, GRID | {"levels": 2, "couplings": [ROW | {"lambda1": [-20, 0]}]})
    lowest = tables["spectrum"].query("level == 0")
    assert lowest.tachyon.any() and lowest.tachyon.equals(lowest.M2 < 0)
    assert tables["problems"]["count"].sum() == lowest.tachyon.sum()
    assert tables["problems"].point.str.contains("lambda1 = -20").all()


def test_saved_wavefunctions_are_listed_and_match_the_table(tmp_path):
    tables = run_plan(tmp_path, GRID | {"save_wavefunctions": True})
    (file,) = tables["wavefunctions"].file
    spectra = load_wavefunctions(tmp_path / file)
    assert np.concatenate([each.M2 for each in spectra.values()]).tolist() == tables["spectrum"].M2.tolist()


def test_vertex_bands_tile_the_tables_and_outlive_a_larger_truncation(tmp_path):
    config = GRID | {"truncations": {"K": [4, 40], "p_max": 2}}
    small, large = sorted((job.input for job in dry_run(tmp_path, config).of("matrix")), key=len)
    assert len(large) == 2 and list(small) == large[:1]
    run_plan(tmp_path, config, "grid")
    bands = [Result(tmp_path.parent / file).data() for file in large]
    assert sorted(name for band in bands for name in band) == sorted(vertex_tables(0.065).arrays(64))


def test_resources_follow_the_size_of_the_problem_and_the_attempt(tmp_path):
    truncations = [{"K": 10, "p_max": 4}, {"K": 30, "p_max": 8}]
    run = dry_run(tmp_path, GRID | {"truncations": truncations, "levels": 3})
    costs = {job.wildcards.K: run.scan.cost(job.wildcards) for job in run.of("spectrum")}
    small, large = costs["10"], costs["30"]
    assert small.short and small.threads == 1 and small.mem_mb() < 1500
    assert not large.short and large.threads > 1
    assert large.mem_mb() > 8 * 3 * large.states / 1e6 > 200
    assert large.runtime(large.threads) > small.runtime()
    assert (small.mem_mb(attempt=2), small.runtime(attempt=2)) == (2 * small.mem_mb(), 2 * small.runtime())
