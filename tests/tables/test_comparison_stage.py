import pytest
from tables.direct import run_plan

OFF = ("fit", "extrapolation", "density_of_states", "dispersion", "distributions", "spin", "models")
CONFIG = {
    "scheme": "paper",
    "m2": 0.065,
    "truncations": {"K": 3, "p_max": 4},
    "couplings": {"lambda1": -0.202, "lambda2": -0.55, "lambda3": 250, "scale": 3.47},
    **dict.fromkeys(OFF, False),
}


@pytest.mark.parametrize(("settings", "verdict"), [({}, "agrees"), ({"K": 4}, "not comparable")])
def test_table_3_is_judged_only_at_the_paper_s_cut_offs(tmp_path, settings, verdict):
    table = run_plan(tmp_path, CONFIG | {"string_tension": settings}, "comparison")["comparison"]
    tensions = table[table.place == "Table 3"]
    assert list(tensions[tensions.m2 == 0.065].verdict) == [verdict] * 2
    assert set(tensions[tensions.m2 != 0.065].verdict) == {"not comparable"}
    assert set(table[table.place == "Table 2"].verdict) == {"not comparable"}
