from pathlib import Path
from types import SimpleNamespace

from tables.direct import run_plan

import lctl
from lctl.errors import Doubt
from lctl.extrapolation.budget import NO_LIMIT
from lctl.runs.job import Problem
from lctl.runs.points import label
from lctl.runs.summary import MOST_POINTS, MOST_SHOWN, problem_rows, summary_text
from lctl.stages.extrapolation.stage import Extrapolation
from lctl.tables.grouping import merged, wording

FOLDER = Path("results")


def published(table, leads=(), headlines=()):
    return SimpleNamespace(
        header={
            "rule": table,
            "checksums": {f"tables/{table}.csv": ""},
            "leads": leads,
            "headlines": headlines,
        }
    )


def test_failures_are_named_one_by_one_and_like_warnings_once():
    problems = [Problem("failed", "minima", f"m2 = {n}", "no minimum") for n in range(MOST_SHOWN + 3)]
    problems += [
        Problem("warning", "spectrum", label({"K": str(n)}), f"a tachyon at {-n}") for n in range(1, 31)
    ]
    problems += [Problem("warning", "spectrum", "K = 4", "something else")]
    summary = summary_text(FOLDER, [], problems, "tables/problems.csv")
    assert f"tables/problems.csv: {MOST_SHOWN + 3} failed, 0 skipped, 2 kind(s) of warning" in summary
    assert summary.count("no minimum") == MOST_SHOWN and "and 3 more" in summary
    assert summary.count("tachyon") == 1 and "a tachyon at [-30 … -1] (30 times)" in summary
    assert summary_text(FOLDER, [], problems).count("no minimum") == MOST_SHOWN + 3
    assert [row["count"] for row in problem_rows(problems)] == [1] * (MOST_SHOWN + 3) + [30, 1]


def test_the_result_leads_then_the_gravest_caveat_and_the_files_come_last():
    results = [
        published("extrapolated", ["lowest level"], ["hold-out"]),
        published("trajectory", ["couplings"]),
        published("glueballs", ["masses"]),
    ]
    problems = [
        Problem("warning", "spectrum", "", "mild"),
        Problem("warning", "potential", "", "it ends", grave=True),
        Problem("warning", "extrapolated", "", "no limit", grave=True),
    ]
    summary = summary_text(FOLDER, results, problems)
    order = ["masses", "couplings", "lowest level", "no limit", "it ends", "hold-out", "mild", "tables/"]
    assert sorted(order, key=summary.index) == order


def test_a_warning_is_followed_by_its_own_advice_and_by_no_other():
    problems = [Problem("warning", "spectrum", "K = 4", Doubt("it is low", "Raise m2."))]
    problems += [Problem("warning", "mine", "K = 4", "my model has a tachyon")]
    problems += [Problem("failed", "fit", f"m2 = {m2}", Doubt("no minimum", "Free more.")) for m2 in (0, 1)]
    lines = [line.strip() for line in summary_text(FOLDER, [], problems).splitlines()]
    assert lines[lines.index("Other warnings") + 2 :][:3] == [
        "Raise m2.",
        "my model has a tachyon (K = 4)",
        "",
    ]
    assert lines[lines.index("Before you quote it") + 3] == "Free more."


def test_a_source_is_not_mistaken_for_the_values_in_its_name():
    jobs = [{"source": "a, m2 = 7", "m2": m2, "couplings": "lambda1=1"} for m2 in ("0.1", "0.2")]
    (row,) = problem_rows([Problem("warning", "spectrum", label(job), "low") for job in jobs])
    assert row["point"] == "a, m2 = 7, m2 = 0.1, 0.2, lambda1 = 1"


def test_a_repeated_warning_keeps_every_point():
    points = [label({"source": "fit", "m2": m2, "K": K}) for m2 in ("0.1", "0.2") for K in "45"]
    (row,) = problem_rows([Problem("warning", "spectrum", point, "a tachyon") for point in points])
    assert (row["point"], row["count"], row["points"].split(" | ")) == ("fit, m2 = 0.1, 0.2", 4, points)
    many = [Problem("warning", "spectrum", f"m2 = {n}", "a tachyon") for n in range(MOST_POINTS + 1)]
    assert [row["count"] for row in problem_rows(many)] == [MOST_POINTS, 1]


def test_skipped_jobs_are_a_row_each_and_one_line():
    problems = [Problem("skipped", rule, "fit, m2 = 0.3", "no couplings") for rule in ("spectrum", "winding")]
    assert len(list(problem_rows(problems))) == 2
    summary = summary_text(FOLDER, [], problems)
    assert summary.count("no couplings (fit, m2 = 0.3)") == 1 and "2 job(s) were skipped" in summary


def test_names_are_not_taken_for_values():
    assert len({wording(text) for text in ("0++ is low", "2++ is low", "λ1 is low", "λ2 is low")}) == 4
    assert (
        merged(["12,345 states at 1e-05.", "9,900 states at 1e-05."]) == "[9,900 … 12,345] states at 1e-05."
    )


def test_every_kind_of_warning_on_a_limit_is_counted():
    drifts = [
        Doubt(f"it drifts: as {seen}", "Add a K.", "it drifts") for seen in ("K^-0.2", "K^-0.1 or slower")
    ]
    warnings = [(NO_LIMIT, drifts[0]), (NO_LIMIT, drifts[1]), (Doubt("something new"),), ()]
    limits = [{"level": level, "error": 1} for level in range(4)]
    assert [
        (each, each.advice) for each in Extrapolation(lctl.Model(m2=0.1), limits, [], [], warnings).doubts
    ] == [
        (f"2 of 4 levels, 1 of them lowest in a sector: {NO_LIMIT}", NO_LIMIT.advice),
        ("2 of 4 levels, 1 of them lowest in a sector: it drifts", "Add a K."),
        ("1 of 4 levels, 0 of them lowest in a sector: something new", ""),
    ]


def test_a_range_covers_one_source_and_names_its_points(tmp_path):
    row, small = {"lambda1": -0.2, "lambda2": -0.5, "lambda3": 10, "scale": 3.5}, {"K": 3, "p_max": 4}
    config = {
        "m2": [0.05, 0.1],
        "truncations": small,
        "couplings": [row, row | {"source": "mine", "scale": 7}],
        "string_tension": {"K": 3, "windings": [2, 3], "extra_links": 2},
        "dispersion": {"truncation": small, "aP": 0.5},
    }
    off = (
        "fit",
        "extrapolation",
        "density_of_states",
        "distributions",
        "spin",
        "models",
        "comparison",
        "figures",
    )
    tension = run_plan(tmp_path, config | dict.fromkeys(off, False))["string_tension"]
    lines = (tmp_path / "summary.txt").read_text(encoding="utf-8").splitlines()
    for source, name in {"given": "config's couplings", "mine": "mine"}.items():
        spacing, speed = (line for line in lines if f"({name}, over 2 points at m² = 0.05 to 0.1)" in line)
        own = tension[tension.source == source].a2_sigma
        assert f"a²σ = {own.min():.2f} to {own.max():.2f};" in spacing and "c² = " in speed
