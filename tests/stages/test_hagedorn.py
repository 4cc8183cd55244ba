"""The free energy of a long loop, against counting, dense spectra, check values and chains in closed form."""

import io
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq
from tables.direct import run_plan

import lctl
from lctl.cli import main
from lctl.solver.traces import probes
from lctl.stages import hagedorn

pytestmark = pytest.mark.filterwarnings("ignore::lctl.PhysicsWarning")

FLAT = lctl.Model(m2=0.065, lambda1=-0.448, lambda2=-0.245, scale=3.66)
SQUARE = lctl.Model(
    dimensions="3+1", m2=0.0158, lambda1=-0.23, lambda2=0.16, lambda4=-0.23, plaquette=0.66, scale=3.8
)
B = [0.1, 0.2, 0.3, 0.4, 0.5]


@pytest.mark.parametrize(
    ("model", "K", "root", "published"),
    [
        (FLAT, 8, 1 + math.sqrt(2), [1.6038, 1.4554, 1.3186, 1.1938, 1.0813]),
        (SQUARE, 5, 2 + math.sqrt(5), [2.7174, 2.5533, 2.3955, 2.2443, 2.1002]),
    ],
)
def test_phi_counts_words_at_zero_and_has_the_prototypes_values(model, K, root, published):
    counted, *phi = model.hagedorn(K=K, b=[0, *B], probes=4).to_frame().phi
    assert counted == pytest.approx(2 * math.log(root), rel=1e-4)
    assert phi == pytest.approx(published, rel=3e-3)


@pytest.mark.parametrize(
    ("model", "K"),
    [
        (FLAT.replace(lambda3=math.inf, sextic1=0.2, sextic2=0.3, sextic4=1), 5),
        (FLAT.replace(lambda3=20), 4.5),
        (SQUARE.replace(lambda3=100, lambda5=3), 4),
    ],
)
def test_the_traces_are_those_of_the_dense_spectra_of_every_winding(model, K, monkeypatch):
    monkeypatch.setattr(hagedorn, "DENSE_STATES", 3)
    b, links, exact = np.array([0, 0.15, 0.3]), round(2 * K), 0
    for x in range(-links, links + 1):
        for y in range(-links, links + 1) if model.dimensions == "3+1" else [0]:
            if abs(x) + abs(y) in range(links % 2, links + 1, 2):
                loop = lctl.Truncation(K, None, x, abs(x) + abs(y) == 1, model.dimensions, y)
                for basis in (lctl.Basis(loop, sector) for sector in loop.sectors()):
                    M2 = (
                        lctl.full_spectrum(lctl.Hamiltonian(basis, model.tables, model.couplings))
                        if basis.size
                        else []
                    )
                    exact += basis.sector.multiplicity * np.exp(-np.outer(b / K, M2)).sum(axis=1)
    found = model.hagedorn(K=K, b=b, probes=24)
    mean, noise = found.Z.mean(axis=0)[-3:], found.Z.std(axis=0, ddof=1)[-3:] / math.sqrt(24)
    assert np.all(np.abs(mean - exact) <= 3 * noise + 1e-9 * exact) and np.all(noise < 0.03 * exact)
    assert found.to_frame().phi_at_K.tolist() == pytest.approx(np.log(2 * K * mean) / K)


def test_one_probe_is_exact_for_a_diagonal_matrix():
    levels, times = np.linspace(-1, 60, 500), [0, 0.1, 1]
    exact = np.exp(-np.outer(times, levels)).sum(axis=1)
    diagonal = SimpleNamespace(
        size=500, matvec=None, matvec_into=lambda x, y: np.multiply(levels[:, None], x, y)
    )
    seeds = [[number] for number in range(11)]
    assert probes(diagonal, times, seeds) == pytest.approx(np.tile(exact, (11, 1)), rel=1e-4)


# Free fermions with the energies ε(k) for 0 < k < 1. If ε = k at small k, then bφ → π²/12, and T_H = √3/π.
MODES = (np.arange(100_000) + 0.5) / 100_000
CHAINS = {
    "linear": [MODES],
    "hopping": [np.sin(np.pi * MODES / 2) * 2 / np.pi],
    "convex": [MODES + MODES**2],
    "concave": [MODES - 0.3 * MODES**2],
    "steep": [np.tan(1.4 * MODES) / 1.4],
    "with a heavy band": [MODES, 0.5 + 0.5 * MODES],
}


@pytest.mark.parametrize("chain", CHAINS)
def test_the_limit_of_a_chain_in_closed_form(chain):
    def phi(b):
        return sum(np.log1p(np.exp(-np.outer(b, energies))).mean(axis=1) for energies in CHAINS[chain])

    def limit(top):
        return hagedorn.limit_in_b(top * hagedorn.FITTED, phi(top * hagedorn.FITTED))

    known = math.sqrt(3) / math.pi
    assert limit(100)[0] == pytest.approx(known, rel=1e-3)
    # As far as the default cut-offs reach.
    T_H, error = limit(brentq(lambda b: phi([b])[0] / phi([0])[0] - 0.45, 0.1, 50))
    assert abs(T_H - known) < 2 * error and error < 0.2 * known


def test_the_same_seed_repeats_and_another_scatters_by_the_noise():
    first, again, *others = (FLAT.hagedorn(K=7, probes=8, seed=seed) for seed in (0, 0, 1, 2, 3, 4))
    assert first.T_H == again.T_H == FLAT.hagedorn(K=7, probes=8, threads=1).T_H
    parts = first.to_frame("hagedorn").iloc[0]
    assert 0.3 < np.std([each.T_H for each in (first, *others)], ddof=1) / parts.error_noise < 3
    assert first.error == pytest.approx(math.hypot(parts.error_noise, parts.error_K, parts.error_b))


@pytest.mark.parametrize(
    ("changes", "b", "reason"),
    [
        ({"lambda2": -2.5}, 0.8, "negative energy for each link"),
        ({"lambda1": -0.8, "lambda2": -0.6}, 0.8, "there is a tachyon"),
        ({"lambda1": -3000}, 0.8, "negative energy for each link"),
        ({}, 0.2, "raise the largest b"),
    ],
)
def test_no_number_is_given_where_there_is_no_limit(changes, b, reason):
    with pytest.warns(lctl.PhysicsWarning, match=reason):
        found = FLAT.replace(**changes).hagedorn(K=6, b=b, probes=4)
    assert math.isnan(found.T_H) and math.isnan(found.error) and reason in str(found)


def test_the_workflow_python_and_the_command_agree(tmp_path, capsys):
    settings = {"K": 7, "probes": 4}
    config = {
        "scheme": "dressed",
        "m2": [0.03, 0.065],
        "truncations": {"K": 4, "p_max": 4},
        "couplings": {"lambda1": -0.448, "lambda2": -0.245, "lambda3": 0, "scale": 3.66},
        "density_of_states": {"K": [4, 5], "window": [0.5, 4], "hagedorn": settings | {"m2": 0.06}},
        "fit": False,
    }
    tables, found = run_plan(tmp_path / "results", config, "density_of_states"), FLAT.hagedorn(**settings)
    assert tables["hagedorn"][["m2", "T_H", "error"]].values.tolist() == [
        pytest.approx([0.065, found.T_H, found.error])
    ]
    assert tables["free_energy"].phi.tolist() == pytest.approx(found.to_frame().phi.tolist())

    capsys.readouterr()
    assert (
        main(
            [
                "hagedorn",
                "--m2",
                "0.065",
                "--lambda1",
                "-0.448",
                "--lambda2",
                "-0.245",
                "--scale",
                "3.66",
                "--K",
                "7",
                "--probes",
                "4",
                "--csv",
            ]
        )
        == 0
    )
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).T_H.tolist() == pytest.approx([found.T_H] * 6)
    assert pickle.loads(pickle.dumps(found)).T_H == found.T_H
    labels = found.plot(Figure().subplots()).get_legend_handles_labels()[1]
    assert {"$T_H$ of a free string", "$T_c$ of the lattice"} < set(labels)
