import tomllib
from pathlib import Path

import pytest

from lctl.errors import InputError
from lctl.scaffold import COPIED, init_project
from lctl.version import __version__

ROOT = Path(__file__).parents[1]


def test_init_uses_the_installed_rules_and_can_be_repeated(tmp_path):
    folder = tmp_path / "Zoë's scans" / "first"
    init_project(folder)
    (folder / "Snakefile").unlink()
    init_project(folder)
    for name in ("config.yaml", "configs/tiny.yaml", "profiles/slurm/config.yaml"):
        assert (folder / name).read_bytes() == (ROOT / name).read_bytes()
    assert 'include: template_folder() / "workflow/main.smk"' in (folder / "Snakefile").read_text()
    assert not list(folder.rglob("*.smk"))


def test_a_scan_that_lacks_only_its_snakefile_keeps_its_config(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    init_project(tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine" and (tmp_path / "Snakefile").exists()


@pytest.mark.parametrize("name", ["Snakefile", "profiles"])
def test_init_writes_nothing_if_a_users_file_is_in_the_way(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is in the way"):
        init_project(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_the_wheel_carries_what_init_copies():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"] == {
        name: f"lctl/template/{name}" for name in (*COPIED, "Snakefile", "workflow")
    }


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
