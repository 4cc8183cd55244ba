import json
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from lctl.errors import StoredFileError
from lctl.store.archive import read_data, read_header, write_archive
from lctl.store.files import atomic_writer, write_bytes
from lctl.version import __version__


def test_nested_data_comes_back_and_numpy_alone_can_read_it(tmp_path):
    path = tmp_path / "result.npz"
    vectors = np.random.default_rng(1).normal(size=(3, 5))
    data = {"sectors": [{"vectors": vectors, "size": np.int64(5)}], "lambda3": np.inf, "none": None}
    write_archive(path, {"label": "λ"}, data)

    found = read_data(path)
    assert np.array_equal(found["sectors"][0].pop("vectors"), vectors)
    assert found == {"sectors": [{"size": 5}], "lambda3": np.inf, "none": None}
    assert read_data(path, "lambda3") == {"lambda3": np.inf}
    header = read_header(path)
    assert (header["label"], header["format_version"], header["lctl_version"]) == ("λ", 3, __version__)
    with np.load(path, allow_pickle=False) as plain:
        assert np.array_equal(plain["sectors.0.vectors"], vectors)


def test_what_would_need_a_pickle_or_lose_its_keys_is_refused(tmp_path):
    with pytest.raises(ValueError, match="allow_pickle"):
        write_archive(tmp_path / "a.npz", {}, {"objects": np.array([{}])})
    with pytest.raises(TypeError, match="must be strings"):
        write_archive(tmp_path / "a.npz", {}, {"by_links": {2: 0.5}})
    assert not list(tmp_path.iterdir())


def test_no_damaged_byte_and_no_cut_gives_other_numbers(tmp_path):
    path = tmp_path / "result.npz"
    write_archive(path, {}, {"M2": np.arange(12.0), "scale": 3.47})
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    noticed = 0
    for contents in flipped + [whole[:at] for at in range(len(whole))]:
        path.write_bytes(contents)
        try:
            data = read_data(path)
        except StoredFileError as problem:
            assert f"{path} is damaged" in str(problem) and "delete it" in str(problem)
            assert "\n" not in str(problem)
            noticed += 1
        else:
            assert (data["M2"].tolist(), data["scale"]) == (list(range(12)), 3.47)
    assert noticed > 1.5 * len(whole)


def test_a_later_format_is_not_guessed_at(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("header.json", json.dumps({"format_version": 99, "data": {}}))
    with pytest.raises(StoredFileError, match="format version 99"):
        read_data(tmp_path / "a.npz")


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_bytes(path, b"old")
    with pytest.raises(OSError, match="No space"), atomic_writer(path) as stream:
        stream.write(b"half of the new")
        raise OSError("No space left on device")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


def test_a_kill_in_the_middle_of_a_write_leaves_no_result(tmp_path):
    script = (
        "import os, pathlib, sys\n"
        "from lctl.store.files import atomic_writer\n"
        "with atomic_writer(pathlib.Path(sys.argv[1])) as stream:\n"
        "    stream.write(b'half'); stream.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"]).returncode == -signal.SIGKILL
    assert [file.suffix for file in tmp_path.iterdir()] == [".partial"]
