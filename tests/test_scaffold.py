import tomllib
from pathlib import Path

import pytest

from lctl.errors import InputError
from lctl.scaffold import WORKFLOW_FILES, init_project
from lctl.version import __version__

ROOT = Path(__file__).parents[1]


def test_init_copies_the_workflow_and_can_be_repeated(tmp_path):
    folder = tmp_path / "Zoë's scans" / "first"
    init_project(folder)
    (folder / "Snakefile").unlink()
    init_project(folder)
    for name in ("Snakefile", "config.yaml", "configs/tiny.yaml", "profiles/slurm/config.yaml"):
        assert (folder / name).read_bytes() == (ROOT / name).read_bytes()
    assert len(list(folder.rglob("*.smk"))) == len(list((ROOT / "workflow").rglob("*.smk"))) > 0


@pytest.mark.parametrize("name", ["config.yaml", "profiles"])
def test_init_writes_nothing_if_a_users_file_is_in_the_way(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is in the way"):
        init_project(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_the_wheel_carries_what_init_copies():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"] == {name: f"lctl/template/{name}" for name in WORKFLOW_FILES}


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
