from importlib.resources import files

import pandas as pd

from lctl.parameters import Couplings
from lctl.stages.fit import Fit, FittedLevel, Minimum, follow_branches, follow_trajectory


def minimum(lambda1, lambda2, two_link=0.9):
    level = FittedLevel("2++", 2, 1, 1, 2, 12.0, 40.0, 1.0, two_link, None)
    return Minimum(
        Couplings(lambda1, lambda2),
        3.0,
        {"lambda1": 0.1, "lambda2": 0.1},
        None,
        20.0,
        16,
        -1.0,
        None,
        (level,),
        (),
        False,
        (),
    )


def test_the_rows_of_table_1_are_one_branch_beside_a_close_rival():
    fits = []
    for index, row in pd.read_csv(files("lctl") / "data" / "paper_table1.csv", comment="#").iterrows():
        pair = (
            minimum(row["lambda1"], row["lambda2"]),
            minimum(row["lambda1"] + 0.05, row["lambda2"] - 0.05, 0.1),
        )
        fits.append(Fit(row["m2"], pair[::-1] if index % 2 else pair))
    assert follow_branches(fits) == [[1, 2], [2, 1]] * 5


def test_a_distant_minimum_starts_a_branch_and_a_gap_ends_one():
    fits = [
        Fit(0.104, (minimum(-0.5, 0.5), minimum(-0.3, -0.6))),
        Fit(0.065, (minimum(-0.2, -0.55),)),
        Fit(0.153, ()),
        Fit(0.214, (minimum(-0.58, -0.66),)),
    ]
    assert follow_branches(fits) == [[2, 1], [1], [], [3]]


ENDING = [
    Fit(0.036, (minimum(-0.12, -0.5),)),
    Fit(0.065, (minimum(-0.2, -0.55),)),
    Fit(0.104, (minimum(-0.5, 0.5),)),
]


def test_no_point_is_taken_from_another_branch():
    trajectory = follow_trajectory(ENDING, lambda m2, start: ENDING[-1])
    assert ENDING[-1].chosen and list(trajectory.points) == [0.036, 0.065]
    assert "ends at m2 = 0.065" in trajectory.why_not(2)


def test_a_descent_from_the_end_finds_a_minimum_that_the_search_missed():
    trajectory = follow_trajectory(ENDING, lambda m2, start: Fit(m2, (minimum(start.lambda1 - 0.05, -0.6),)))
    assert trajectory.points[0.104].couplings.lambda2 == -0.6
    assert len(trajectory.fits[-1].minima) == 2


def test_where_two_branches_merge_the_trajectory_goes_on():
    merged = Fit(0.104, (minimum(-0.33, -0.55),))
    fits = [ENDING[0], Fit(0.065, (minimum(-0.2, -0.55), minimum(-0.28, -0.46))), merged]
    assert list(follow_trajectory(fits).points) == [0.036, 0.065]
    assert list(follow_trajectory(fits, lambda m2, start: merged).points) == [0.036, 0.065, 0.104]
