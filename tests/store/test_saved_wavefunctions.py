import math
from pathlib import Path

import numpy as np
import pytest

import lctl
from lctl.basis import Basis
from lctl.errors import InputError, StoredFileError
from lctl.hamiltonian import Hamiltonian
from lctl.parameters import Couplings, Sector, Truncation
from lctl.solver import solve
from lctl.store.archive import read_data, write_archive
from lctl.vertices import vertex_tables
from lctl.wavefunctions import load_wavefunctions, save_wavefunctions


def solved(truncation, sector, lambda3=10.0, aP=0.0):
    couplings = Couplings(-0.2, -0.5, lambda3)
    return solve(Hamiltonian(Basis(truncation, sector), vertex_tables(0.065), couplings, aP), levels=3)


@pytest.mark.parametrize(
    "problem",
    [
        (Truncation(5, 6), Sector(1, 1), math.inf),
        (Truncation(4), Sector(C=-1), 10.0, 0.5),
        (Truncation(4.5, 5, winding=1, one_link=True), Sector(reversal=1)),
    ],
)
def test_loaded_vectors_are_eigenvectors_of_the_loaded_hamiltonian(tmp_path, problem):
    spectrum = solved(*problem)
    save_wavefunctions(tmp_path / "levels.npz", spectrum)
    loaded = load_wavefunctions(str(tmp_path / "levels.npz"))[problem[1]]
    assert loaded.basis.truncation == problem[0]
    assert np.array_equal(loaded.vectors, spectrum.vectors)
    products = loaded.hamiltonian.apply(loaded.vectors)
    assert products == pytest.approx(spectrum.M2[:, None] * loaded.vectors, abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"K": 4},
        {"K": 4, "aP": 0.4, "aP_y": -0.9, "group": "U"},
        {"K": 3.5, "winding_y": -1, "one_link": True},
        {"K": 4, "winding": 1, "winding_y": 1, "scheme": "dressed"},
    ],
    ids=str,
)
def test_3plus1_dimensions_come_back(tmp_path, settings):
    found = lctl.spectrum(
        dimensions="3+1", p_max=5, m2=0.1, lambda4=0.2, lambda5=3, plaquette=0.9, **settings
    )
    save_wavefunctions(tmp_path / "levels.npz", found.by_sector)
    loaded = load_wavefunctions(tmp_path / "levels.npz")
    assert list(loaded) == list(found.by_sector)
    for ours, saved in zip(loaded.values(), found.by_sector.values(), strict=True):
        assert repr(ours.hamiltonian) == repr(saved.hamiltonian)
        assert np.array_equal(ours.vectors, saved.vectors)
        assert ours.hamiltonian.apply(ours.vectors) == pytest.approx(
            saved.M2[:, None] * ours.vectors, abs=1e-4
        )


def test_the_file_spells_out_its_basis_and_another_order_is_refused(tmp_path):
    path, spectrum = tmp_path / "levels.npz", solved(Truncation(4, 4), Sector(1, 1))
    save_wavefunctions(path, {Sector(1, 1): spectrum})
    data = read_data(path)
    blocks = data["wavefunctions"][0]["words"]
    words = [
        tuple((1 if bits >> link & 1 else -1, k + 0.5) for link, k in enumerate(momenta))
        for block in blocks
        for momenta, bits in zip(block["momenta"].tolist(), block["orientations"].tolist(), strict=True)
    ]
    assert [spectrum.basis.index(word) for word in words] == list(range(spectrum.basis.size))

    blocks[1]["momenta"] = blocks[1]["momenta"][::-1]
    write_archive(path, {}, data)
    with pytest.raises(StoredFileError, match="another order"):
        load_wavefunctions(path)


def test_a_result_without_vectors_says_how_to_keep_them(tmp_path):
    write_archive(tmp_path / "a.npz", {}, {"wavefunctions": []})
    with pytest.raises(InputError, match="save_wavefunctions: true"):
        load_wavefunctions(tmp_path / "a.npz")


def test_a_file_of_format_1_still_holds_eigenvectors():
    """Never write this file again: it stands for what users have stored."""
    spectra = load_wavefunctions(Path(__file__).with_name("wavefunctions_format_1.npz"))
    assert list(spectra) == [Sector(1, 1), Sector(1, -1)]
    for found in spectra.values():
        assert len(found.M2) == 2
        images = found.hamiltonian.apply(found.vectors)
        np.testing.assert_allclose(images, found.M2[:, None] * found.vectors, atol=1e-5)
