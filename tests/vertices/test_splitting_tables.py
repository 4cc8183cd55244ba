from itertools import pairwise, product
from math import pi

import numpy as np
import pytest

from lctl.errors import InputError
from lctl.parameters import m2_from_beta
from lctl.vertices import VertexTables, vertex_tables


def voronoi_cell(point, n):
    """The corners of the cell of `point`, as momenta: the triangle, cut by every bisector in turn."""
    corners = list((n + 1.5) * np.eye(3))
    for i, j in product(range(n + 1), repeat=2):
        other = np.array([i, j, n - i - j]) + 0.5
        if other[2] > 0 and np.any(other != point):
            heights = [(corner - (point + other) / 2) @ (other - point) for corner in corners]
            kept = []
            for (a, above_a), (b, above_b) in pairwise(
                zip(corners + corners[:1], heights + heights[:1], strict=True)
            ):
                if above_a <= 1e-12:
                    kept.append(a)
                if above_a * above_b < -1e-20 and min(abs(above_a), abs(above_b)) > 1e-12:
                    kept.append((above_b * a - above_a * b) / (above_b - above_a))
            corners = kept
    return corners


def cell_integral(f, point, n):
    """∫ f(x, y, z) dx dy on a fan of triangles, by a tanh-sinh rule that knows nothing of f."""
    step = 1 / 8
    t = step * np.arange(-32, 33)
    u, rest = 1 / (1 + np.exp(-pi * np.sinh(t))), 1 / (1 + np.exp(pi * np.sinh(t)))
    weights = step * pi * np.cosh(t) * u * rest
    corners = [corner / (n + 1.5) for corner in voronoi_cell(point, n)]
    middle, total = point / (n + 1.5), 0.0
    for a, b in pairwise(corners + corners[:1]):
        edge = np.outer(a, rest) + np.outer(b, u)
        x = middle[:, None, None] * rest[:, None] + edge[:, None, :] * u[:, None]
        total += abs(np.linalg.det([middle, a, b])) * (weights * u) @ f(*x) @ weights
    return total


def test_values_of_the_prototype():
    tables = vertex_tables(m2_from_beta(0.1))
    assert tables.splitting(0).ravel() == pytest.approx([7.770296, 0], abs=2e-6)
    assert tables.splitting(1)[:, 1, 0] == pytest.approx([4.486182, 4.144279], abs=2e-6)


@pytest.mark.parametrize("beta", [0.0, 0.1, 0.4])
@pytest.mark.parametrize(
    ("n", "first", "second"), [(1, 1, 0), (2, 0, 1), (2, 1, 0), (4, 2, 1), (5, 2, 3), (9, 0, 9)]
)
def test_tables_against_another_quadrature(beta, n, first, second):
    point = np.array([first, second, n - first - second]) + 0.5

    def integral(power, factor=lambda x, y, z: 1):
        return cell_integral(lambda x, y, z: (x * y * z) ** power * factor(x, y, z), point, n)

    D = integral(beta - 0.5)
    A = integral(beta - 0.5, lambda x, y, z: (x - y) * (1 + z) / (x + y) ** 2)
    ours = vertex_tables(m2_from_beta(beta)).splitting(n)[:, first, second]
    assert ours == pytest.approx(np.array([D, A]) / np.sqrt(integral(2 * beta)), rel=1e-7)


@pytest.mark.parametrize("scheme", ["exact", "paper", "dlcq"])
@pytest.mark.parametrize("n", [3, 98])
def test_D_is_symmetric_in_all_momenta_and_A_is_odd_in_the_first_two(scheme, n):
    D, A = vertex_tables(0.065, scheme).splitting(n)
    inside = np.add.outer(np.arange(n + 1), np.arange(n + 1)) <= n
    first, second = np.nonzero(inside)
    assert np.all(D[inside] > 0)
    assert not np.any([D[~inside], A[~inside]])
    np.testing.assert_allclose(D, D.T, rtol=1e-8)
    np.testing.assert_allclose(D[first, second], D[n - first - second, second], rtol=1e-8)
    np.testing.assert_allclose(A, -A.T, rtol=1e-7, atol=1e-12)


def test_small_inner_cells_give_plain_dlcq():
    exact, plain = (vertex_tables(0.065, scheme).splitting(98)[:, 40, 20] for scheme in ("exact", "dlcq"))
    assert exact == pytest.approx(plain, rel=1e-3)


def test_paper_scheme_differs_from_exact_at_second_order_in_beta():
    def gap(beta):
        m2 = m2_from_beta(beta)
        return np.abs(vertex_tables(m2, "paper").splitting(4) - vertex_tables(m2).splitting(4)).max()

    assert gap(0.0) < 1e-8
    assert gap(0.004) / gap(0.002) == pytest.approx(4, rel=0.05)


def test_stored_tables_are_used_as_they_are():
    arrays = vertex_tables(0.065).arrays(5)
    restored = VertexTables(0.065, known=arrays)
    assert restored.pair(5) is arrays["pair_5"]
    assert restored.splitting(3) is arrays["splitting_3"]


@pytest.mark.parametrize(
    ("m2", "scheme", "named"), [(-0.1, "exact", "-0.1"), (np.nan, "exact", "nan"), (0.1, "papr", "papr")]
)
def test_bad_parameters_are_named(m2, scheme, named):
    with pytest.raises(InputError, match=named):
        VertexTables(m2, scheme)
