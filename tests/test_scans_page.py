"""Follows docs/scans.md block by block, and compares what is printed with what the page shows."""

import re
import shlex
from pathlib import Path

from workflow.warm import warm_lctl

PAGE = (Path(__file__).parent.parent / "docs" / "scans.md").read_text(encoding="utf-8")


def test_the_scan_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(block, names)
        elif language == "text":
            assert capsys.readouterr().out == block
        elif language == "yaml":
            Path("lambda2.yaml").write_text(block, encoding="utf-8")
        else:
            for command in map(shlex.split, block.splitlines()):
                if command[0] == "cd":
                    monkeypatch.chdir(command[1])
                    names.clear()  # The reader has left Python for a shell.
                else:
                    status, printed = warm_lctl(*command[1:]), capsys.readouterr()
                    assert command[0] == "lctl" and status == 0, printed.err
    for picture in ("lambda2/figures/levels.png", "lambda2/figures/link_distributions.png", "size.png"):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
