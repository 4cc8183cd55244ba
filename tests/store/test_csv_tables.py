import csv
import io
import json
import math

import numpy as np
import pytest

from lctl.errors import InputError, StoredFileError
from lctl.store.csv_tables import csv_bytes, read_table
from lctl.store.files import checksum, write_bytes
from lctl.store.results import load_results


def written(path, rows):
    write_bytes(path, csv_bytes(rows[0], rows))
    return path


def test_floats_come_back_to_the_last_bit(tmp_path):
    values = [*np.random.default_rng(2).normal(size=200) * 1e-3, 0.1, math.nextafter(0.1, 1), math.inf, 1e22]
    assert read_table(written(tmp_path / "a.csv", [{"m2": x} for x in values])).m2.tolist() == values


def test_cells():
    row = {"K": 14.0, "C": np.int64(-1), "zero": -0.0, "flag": np.True_, "none": None, "nan": math.nan}
    assert csv_bytes([*row, "absent"], [row]).decode().splitlines() == [
        "K,C,zero,flag,none,nan,absent,format_version",
        "14,-1,0,true,,,,3",
    ]
    with pytest.raises(ValueError, match="undeclared"):
        csv_bytes(["K"], [{"undeclared": 1}])


@pytest.mark.parametrize(
    "text",
    ["=1+1", "+-", "-2+3", "@home", "\tx", "'quoted'", 'a "b", c', "two\nlines", "007", "NA", "true", "λ"],
)
def test_text_stays_text_in_a_spreadsheet_and_in_pandas(tmp_path, text):
    path = written(tmp_path / "a.csv", [{"source": text}])
    (row,) = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8")))
    assert row["source"][0] not in "=+-@\t\r"
    assert read_table(path).source.tolist() == [text]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "not a table"),
        (b"M2\n1\n", "not a table"),
        (b"M2,format_version\n1.5,1\n1.", "cut short"),
        (b"M2,format_version\n1.5,99\n", "format version 99"),
    ],
)
def test_a_file_that_is_not_a_whole_table_is_named(tmp_path, contents, message):
    (tmp_path / "a.csv").write_bytes(contents)
    with pytest.raises(StoredFileError, match=f"a.csv .*{message}"):
        read_table(tmp_path / "a.csv")


def test_a_results_folder_is_checked_against_its_provenance(tmp_path):
    with pytest.raises(InputError, match="holds no tables"):
        load_results(tmp_path)
    table = written(tmp_path / "tables/spectrum.csv", [{"M2": 1.5}])
    assert load_results(tmp_path)["spectrum"].M2.tolist() == [1.5]

    checksums = {"tables/spectrum.csv": checksum(table.read_bytes())}
    provenance = {"format_version": 1, "config": {"levels": 3}, "checksums": checksums}
    (tmp_path / "provenance.json").write_text(json.dumps(provenance))
    (tmp_path / "tables/my notes.csv").write_text("not lctl's")
    (loaded,) = load_results(tmp_path).values()
    assert loaded.attrs["config"] == {"levels": 3}

    written(table, [{"M2": 1.6}])
    with pytest.raises(StoredFileError, match=r"spectrum\.csv is damaged .* delete it"):
        load_results(tmp_path)
    table.unlink()
    with pytest.raises(InputError, match=r"spectrum\.csv is missing"):
        load_results(tmp_path)
