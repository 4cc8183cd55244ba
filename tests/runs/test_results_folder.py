import os

import pytest

from lctl.runs.folder import RECORDS, tidy
from lctl.store.archive import write_archive
from lctl.store.files import HOST, write_bytes


def publish(folder, rule, file):
    write_bytes(folder / file, b"")
    write_archive(record := folder / RECORDS / f"{rule}.npz", {"checksums": {file: ""}}, {})
    return record


@pytest.mark.parametrize("damage", [None, b"", b"PK\xff damaged"])
def test_an_earlier_record_cannot_vouch_for_a_later_table(tmp_path, damage):
    earlier = publish(tmp_path, "table", "tables/a.csv")
    if damage is not None:
        earlier.write_bytes(damage)
    tidy(tmp_path, {"table": ["tables/a.csv"]}, current=[])
    assert not earlier.exists() and not (tmp_path / "tables/a.csv").exists()


def test_only_lctls_own_files_are_removed(tmp_path):
    folder = tmp_path / "results"
    for rule, file in {"old": "tables/old.csv", "new": "tables/new.csv", "odd": "../outside.csv"}.items():
        publish(folder, rule, file)
    (folder / "tables/mine.csv").touch()
    tidy(folder, {"new": ["tables/new.csv"]}, current=["new"])
    assert {path.name for path in (folder / "tables").iterdir()} == {"mine.csv", "new.csv"}
    assert (tmp_path / "outside.csv").exists()


def test_a_partial_file_stays_while_its_job_may_be_alive(tmp_path):
    alive = [f".lctl-0-{os.getpid()}-{HOST}.partial", ".lctl-1-1-elsewhere.partial"]
    for name in [*alive, f".lctl-2-99999999-{HOST}.partial", ".lctl-3-1-elsewhere.partial"]:
        (tmp_path / name).touch()
    os.utime(tmp_path / ".lctl-3-1-elsewhere.partial", (0, 0))
    tidy(tmp_path, {}, current=[])
    assert sorted(path.name for path in tmp_path.iterdir()) == alive
