"""Native Windows gets one line of advice, whichever way it comes in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def assert_one_line(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode and (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "use WSL" in done.stderr


@pytest.mark.parametrize("code", ["import lctl", "from lctl.cli import run", "import lctl.runs.scan"])
def test_python(code):
    assert_one_line([sys.executable, "-c", f"import sys; sys.platform = 'win32'; {code}"])


def test_make():
    environment = {"PATH": os.environ["PATH"], "OS": "Windows_NT"}
    assert_one_line(["make", "--dry-run", "run"], cwd=Path(__file__).parent.parent, env=environment)
