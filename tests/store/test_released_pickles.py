"""What a release pickled opens whole, and can be used. make_released_pickles.py made the samples."""

import lzma
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lctl
from lctl.stages.fit import fit_couplings

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

FIRST, LATEST = "907fda6", "dd4ec7e"
SAMPLES = {
    release: pickle.loads(
        lzma.decompress(Path(__file__).with_name(f"released_{release}.pickle.xz").read_bytes())
    )
    for release in (FIRST, LATEST)
}
each_release = pytest.mark.parametrize("release", SAMPLES)


def opened(name, release=LATEST):
    return pickle.loads(SAMPLES[release][name][0])


def assert_has_tables(result, tables):
    for call, columns in tables.items():
        frame = result.to_frame(*call)
        for column, expected in columns.items():
            found = [None if pd.isna(cell) else cell for cell in frame[column]]
            assert found == [
                pytest.approx(cell, rel=1e-7, abs=1e-10) if isinstance(cell, float) else cell
                for cell in expected
            ], (call, column)


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in SAMPLES for name in SAMPLES[each]])
def test_it_opens_prints_and_has_the_tables_that_it_had(release, name):
    result = opened(name, release)
    assert repr(result)
    if hasattr(result, "_repr_html_"):
        assert "<" in result._repr_html_()
    if hasattr(result, "plot"):
        assert result.plot(Figure().subplots()).has_data()
    assert_has_tables(result, SAMPLES[release][name][1])
    assert_has_tables(pickle.loads(pickle.dumps(result)), SAMPLES[release][name][1])


@each_release
@pytest.mark.parametrize("name", [name for name in SAMPLES[FIRST] if "levels" in name])
def test_its_hamiltonian_still_works(release, name):
    for spectrum in opened(name, release).by_sector.values():
        H, M2, vectors = spectrum.hamiltonian, spectrum.M2, spectrum.vectors
        np.testing.assert_allclose(H.apply(vectors), M2[:, None] * vectors, atol=1e-6)
        np.testing.assert_allclose(lctl.solve(H, len(M2)).M2, M2, atol=1e-8)
        couplings = lctl.Couplings(-0.1, -0.2, 5)
        tables = lctl.vertex_tables(0.065, "dressed", dimensions=H.tables.dimensions)
        fresh = lctl.Hamiltonian(lctl.Basis(H.basis.truncation, H.basis.sector), tables, couplings, H.aP)
        np.testing.assert_allclose(H.with_couplings(couplings).to_dense(), fresh.to_dense(), atol=1e-9)
        np.testing.assert_allclose(H.term("lambda2").to_dense(), fresh.term("lambda2").to_dense(), atol=1e-9)


@each_release
def test_a_spectrum_gives_its_observables_and_can_be_saved(release, tmp_path):
    spectrum, curvature = opened("spectrum", release), opened("curvature", release)
    assert lctl.observables.curvature(spectrum).values == pytest.approx(curvature.values, abs=1e-6)
    np.testing.assert_allclose(lctl.observables.curvature(spectrum).response, curvature.response, atol=1e-6)
    lctl.save_wavefunctions(tmp_path / "levels.npz", opened("levels", release))
    assert (
        pytest.approx(spectrum.M2) == lctl.load_wavefunctions(tmp_path / "levels.npz")[lctl.Sector(1, 1)].M2
    )


@each_release
def test_a_criterion_can_be_fitted_again(release):
    minimum, cutoffs = opened("minimum", release), [lctl.Truncation(6, 4)]
    again = fit_couplings(opened("lattice_data", release), 0.065, cutoffs, starts=[minimum.couplings])
    assert again.minima[0].chi2 == pytest.approx(minimum.chi2, rel=1e-4)
    assert opened("fit", release).minima[0].couplings == minimum.couplings
    assert np.nanmin(opened("chi2_map", release).chi2) > minimum.chi2


@each_release
@pytest.mark.parametrize("name", ["joint", "joint_3plus1"])
def test_mixed_conditions_keep_their_meaning(release, name):
    criterion, before = opened(name, release), opened(f"minimum_of_{name}", release)
    cutoffs = [lctl.Truncation(5, 4, dimensions=criterion.dimensions)]
    again = fit_couplings(criterion, 0.065, cutoffs, starts=[before.couplings], lambda3=20).minima[0]
    assert [pull.pull for pull in again.pulls] == pytest.approx(
        [pull.pull for pull in before.pulls], abs=0.02
    )


def test_a_model_answers_as_it_did():
    model = opened("model")
    assert model.spectrum(K=6, p_max=4, levels=2).M_over_sqrt_sigma == pytest.approx(opened("model_masses"))
    assert model.string_tension(K=6, extra_links=2).a2_sigma == pytest.approx(
        opened("string_tension").a2_sigma
    )
    assert model.replace(lambda1=0).replace(lambda1=model.couplings.lambda1) == model


def test_a_fit_gives_its_models_and_its_glueballs():
    fit, expected = opened("fit_result"), opened("fitted_levels").M_over_sqrt_sigma
    assert list(fit.models) == [0.065, 0.104]
    for model in (fit[0.065].model, opened("fit_result_at_one_m2").model, opened("fitted_model")):
        assert math.isinf(model.couplings.lambda3)
        assert model.spectrum(K=7, p_max=4, levels=3).M_over_sqrt_sigma == pytest.approx(expected)
    assert (fit[0.065].pulls.pull ** 2).sum() == pytest.approx(fit[0.065].chi2)
    assert fit[0.065].covariance.loc["scale", "scale"] == pytest.approx(
        fit[0.065].minimum.errors["scale"] ** 2
    )

    masses = fit.glueballs(m2=0.065, levels=2, truncations={"K": [6, 7], "p_max": 4}).to_frame()
    before = opened("glueballs").to_frame()
    assert list(masses.state) == list(before.state)
    assert list(masses.M_over_sqrt_sigma) == pytest.approx(list(before.M_over_sqrt_sigma), rel=2e-3)
