"""What cannot be done is said in one line, before any job starts."""

import pytest
from workflow.project import Project


@pytest.mark.parametrize(
    ("changes", "arguments", "expected"),
    [
        ({"m2": [0.1, -0.5]}, [], ["m2", "-0.5", "not allowed"]),
        ({}, ["--config", "levles=3"], ["levles", "levels"]),
        ({}, ["spin"], ["spin is switched off"]),
        ({"truncations": [{"K": 56, "p_max": 8}], "levels": 200}, [], ["K = 56", "states", "GB"]),
    ],
)
def test_refusal(tmp_path, changes, arguments, expected):
    project = Project.create(tmp_path, **changes)
    printed = project.run(*arguments, succeeds=False)
    (error,) = [line for line in printed.splitlines() if "error" in line.lower()]
    assert all(words in error for words in expected), printed
    assert "Traceback" not in printed and not project.results.exists()
