"""Nested data in one file, without pickles.

An archive is a NumPy .npz file: a zip of .npy arrays, plus `header.json`. Zip keeps a CRC-32 of each member,
which is checked whenever that member is read.
"""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lctl.store.files import FORMAT_VERSION, atomic_writer, check_format_version, damaged
from lctl.version import __version__

HEADER = "header.json"
ARRAY = "$array"


def write_archive(path: Path, header: Mapping[str, Any], data: Mapping[str, Any]) -> None:
    """Store `data`: JSON values, with arrays at any depth. Tuples come back as lists."""
    arrays: dict[str, np.ndarray] = {}
    versions = {"format_version": FORMAT_VERSION, "lctl_version": __version__}
    text = json.dumps({**versions, **header, "data": _split(data, "", arrays)}, allow_nan=True)
    with atomic_writer(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_header(path: Path) -> dict[str, Any]:
    with _opened(path) as archive:
        header = json.loads(archive.read(HEADER))
    check_format_version(path, header.get("format_version"))
    return header


def read_data(path: Path, *keys: str) -> dict[str, Any]:
    """What was stored: all of it, or those of the top-level `keys` that it has."""
    data = read_header(path)["data"]
    with _opened(path) as archive:
        return {key: _joined(value, archive) for key, value in data.items() if not keys or key in keys}


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    with open(path, "rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                yield archive
        except MemoryError:
            raise
        except Exception as problem:  # Damaged bytes raise a dozen unrelated types in zipfile and NumPy.
            raise damaged(path, " ".join(str(problem).split())[:120] or "it ends early") from None


def _split(value: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    """`value` with each array moved into `arrays`, under its path through the nesting."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {ARRAY: name}
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise TypeError(f"the keys of {name or 'the data'} must be strings, not {list(value)}")
        return {key: _split(item, f"{name}.{key}" if name else key, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_split(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _joined(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_joined(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    if ARRAY not in value:
        return {key: _joined(item, archive) for key, item in value.items()}
    with archive.open(f"{value[ARRAY]}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is compared at the end of the member, which a damaged shape would stop short of.
        if member.read():
            raise ValueError(f"{value[ARRAY]} is longer than its shape says")
    return array
