import numpy as np
import pytest
from matplotlib.path import Path

from lctl.analytic import splitting_cells
from lctl.errors import InputError
from lctl.vertices import vertex_tables


def area(corners):
    x, y = corners.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize("k", [1.5, 2.5, 5.5, 9.5])
def test_cells_tile_the_triangle_by_nearest_point(k):
    cells = splitting_cells(k)
    assert sum(map(area, cells.values())) == pytest.approx(0.5)
    centres = np.array(list(cells)) / k
    for point in np.random.default_rng(1).dirichlet([1, 1, 1], 100):
        nearest = list(cells.values())[np.linalg.norm(centres - point, axis=1).argmin()]
        assert Path(nearest).contains_point(point[:2])


def test_an_inner_cell_is_the_one_that_the_vertex_table_integrates():
    corners = splitting_cells(5.5)[1.5, 1.5, 2.5]
    grid = np.stack(np.meshgrid(*[np.linspace(0.1, 0.45, 500)] * 2), axis=-1).reshape(-1, 2)
    x, y = grid[Path(corners).contains_points(grid)].T
    D = np.sqrt(area(corners)) * np.mean((x * y * (1 - x - y)) ** -0.5)
    assert vertex_tables(0.0).splitting(4)[0, 1, 1] == pytest.approx(D, rel=2e-4)


@pytest.mark.parametrize("k", [0.5, 2])
def test_a_link_that_cannot_split_is_refused(k):
    with pytest.raises(InputError, match=f"k = {k}"):
        splitting_cells(k)
