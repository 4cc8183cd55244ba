from pathlib import Path

from lctl.pipeline.closing import MOST_SHOWN, closing_summary
from lctl.pipeline.task import Problem


def test_failures_are_named_one_by_one_and_like_warnings_once():
    problems = [Problem("failed", "minima", f"m2 = {n}", "no minimum") for n in range(MOST_SHOWN + 3)]
    problems += [Problem("warning", "spectrum", f"K = {n}", f"a tachyon at {-0.1 * n}") for n in range(1, 31)]
    problems += [Problem("warning", "spectrum", "K = 4", "something else")]
    summary = closing_summary(Path("results"), [], problems, "tables/problems.csv")
    assert f"tables/problems.csv: {MOST_SHOWN + 3} failed, 0 skipped, 31 warning(s)" in summary
    assert summary.count("no minimum") == MOST_SHOWN and "and 3 more" in summary
    assert summary.count("tachyon") == 1 and "[and 29 like it]" in summary and "something else" in summary
    assert closing_summary(Path("results"), [], problems).count("no minimum") == MOST_SHOWN + 3
