"""No column of numbers is passed over in silence, by any route."""

import io
import warnings

import pandas as pd
import pytest
from tables.direct import run_plan

import lctl
from lctl.errors import InputError, PhysicsWarning
from lctl.inputs.lattice import SHIPPED, lattice_path

pytestmark = pytest.mark.filterwarnings("error::lctl.PhysicsWarning")


@pytest.fixture(params=["file", "frame", "columns", "rows"])
def read(request, tmp_path):
    def read(text):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        frame = pd.read_csv(io.StringIO(text))
        forms = {"frame": frame, "columns": frame.to_dict("list"), "rows": frame.to_dict("records")}
        levels = lctl.read_lattice_spectrum(forms.get(request.param, tmp_path / "mine.csv"))
        return [level.label for level in levels]

    return read


@pytest.mark.parametrize("heading", ["level", "Level no.", "excitation number", "n_exc", "excited"])
@pytest.mark.parametrize("above", ["", "0++,0,4.0,0.1\n", "0++,0,4.0,0.1\n0++*,1,6.0,0.1\n"])
def test_a_level_that_differs_from_the_excitation_is_refused(read, heading, above):
    with pytest.raises(InputError, match=rf"{heading} = '1', but .* read as 0-\+, .* column excitation"):
        read(f"state,{heading},M/√σ,error\n{above}0-+,1,7.0,0.1")


def test_a_level_that_agrees_is_read_in_silence_and_one_in_words_is_checked_too(read):
    text = "state,level,M/√σ,error\n0++,1.0,6,0.1\n0++,0.0,4,0.1\n0-+,ground,7,0.1"
    assert read(text) == ["0++", "0++*", "0-+"]
    with pytest.raises(InputError, match="level = 'first excited'"):
        read(text.replace("ground", "first excited"))


@pytest.mark.parametrize(
    "text",
    [
        "state,level,M/√σ,error\n0++,0,4,0.1\n0++*,1,6,0.1\n2++,2,7,0.1",
        "state,excitation,level,M/√σ,error\n0++,0,0,4,0.1\n0++,1,1,6,0.1\n2++,0,3,7,0.1",
    ],
)
def test_an_index_within_the_sector_is_named_if_the_excitations_are_given(read, text):
    with pytest.warns(PhysicsWarning, match="ignored: 'level'"):
        assert read(text) == ["0++", "0++*", "2++"]


def test_one_warning_names_every_column_of_numbers_and_no_other(read):
    with pytest.warns(PhysicsWarning, match=r"ignored: 'k', 'shift', 'aM', 'index'\. ") as raised:
        read(
            "state,k,note,shift,dim,M/√σ,aM,index\n"
            "0++,0,good,,2+1,4.0(1),0.4(1),0\n0-+,1,see 2,-1e-2,2+1,7.0(1),0.7(1),1"
        )
    assert len(raised) == 1


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_table_and_the_index_of_pandas_give_no_warning(name, tmp_path):
    levels, frame = lctl.read_lattice_spectrum(name), pd.read_csv(lattice_path(name), comment="#")
    frame[::-1].to_csv(path := tmp_path / "mine.csv")
    for source in (levels, frame.set_axis([7] * len(frame)), path, pd.read_csv(path)):
        assert lctl.read_lattice_spectrum(source) == levels


@pytest.fixture
def weighted(tmp_path):
    frame = pd.read_csv(lattice_path("teper_1998"), comment="#").assign(weight=2)
    frame.to_csv(tmp_path / "mine.csv", index=False)
    return tmp_path / "mine.csv"


FIT = {
    "conditions": [{"mass": ["0++", "0++*", "2++", "0--"], "error": 0.1}],
    "starts": [{"lambda1": -0.4, "lambda2": -0.3}],
}


@pytest.mark.parametrize("form", [str, pd.read_csv])
def test_a_fit_warns_once(weighted, form):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        lctl.fit(m2=0.065, K=5, p_max=4, lattice=form(weighted), **FIT)
    assert sum("ignored: 'weight'" in str(each.message) for each in raised) == 1


@pytest.mark.filterwarnings("default::lctl.PhysicsWarning")
def test_the_summary_of_a_run_names_the_column(weighted, tmp_path):
    stages = lctl.stages.all_stages()
    off = {name: False for name in ("figures", "models", "comparison", *stages) if stages[name].by_default}
    config = {"m2": 0.065, "truncations": {"K": 5, "p_max": 4}, "fit": FIT | {"lattice": str(weighted)}}
    off.pop("grid", None)
    run_plan(tmp_path / "results", off | config)
    assert "ignored: 'weight'" in (tmp_path / "results/summary.txt").read_text(encoding="utf-8")
