import subprocess
import sys

import pytest
from snakemake_interface_executor_plugins.utils import format_cli_arg

from lctl.errors import InputError
from lctl.runs.cluster_names import check_cluster_names


@pytest.fixture(autouse=True)
def plain_surroundings(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", "/home/zoe/venv-3.11/bin/python")


@pytest.mark.parametrize(
    "name",
    ["my runs", "Zoë's runs", 'a "b" $HOME', "a; b & (c)", "it's $HOME", "it's `pwd`", "a'b\"c", "a\\b"],
)
def test_a_name_is_refused_exactly_if_a_shell_would_change_it(name):
    command = "printf '%s %s' " + format_cli_arg("--name", [name])
    arrived = subprocess.run(["sh", "-c", command], capture_output=True, encoding="utf-8").stdout
    if arrived == f"--name {name}":
        check_cluster_names([name])
    else:
        with pytest.raises(InputError, match="cannot pass"):
            check_cluster_names([name])


def test_python_in_a_path_with_a_space(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my venv/bin/python")
    with pytest.raises(InputError, match="my venv"):
        check_cluster_names([])


def test_working_folder_with_a_dollar(monkeypatch, tmp_path):
    (tmp_path / "a$b").mkdir()
    monkeypatch.chdir(tmp_path / "a$b")
    with pytest.raises(InputError, match="cannot submit"):
        check_cluster_names([])
