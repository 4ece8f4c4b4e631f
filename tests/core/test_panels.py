"""Single precision screens, on every instruction set at hand, and never changes a path."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fvr
from fvr._core.forward import order_by_rows
from fvr._core.layout import Status
from fvr._core.panels import Panels
from fvr._core.rows import Rows, column_ranges
from fvr._fit.least_squares import wide

pytestmark = pytest.mark.usefixtures("each_instruction_set")


def packed(rows, data):
    panels = Panels(rows, *column_ranges(data))
    half = panels.n_panels // 2
    for part in range(half), range(half, panels.n_panels):
        panels.fill(part)
    return panels


@given(
    st.integers(1, 200),
    st.integers(1, 200) | st.just(900),
    st.integers(1, 8),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_products_lie_within_their_bound(n, width, count, squared, seed):
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((n, width)) * 10.0 ** rng.integers(-12, 1, width)
    data[:, ::3] = 0.1 * (data[:, ::3] > 0)  # equal summands round the same way
    shift = data[0] / 2
    vectors = rng.standard_normal((count, n)) * (rng.random((count, n)) < rng.random())
    vectors[0] = 0.3
    vectors *= 10.0 ** rng.integers(-100, 100, (count, 1))
    panels = packed(Rows(data, np.full(width, 0.5), shift), data)
    products, unit_error = panels.products(vectors, squared)
    matrix = (data / 2 - shift) ** (1 + squared)
    assert unit_error < 2e-5
    assert (abs(products - vectors @ matrix) <= unit_error * (abs(vectors) @ abs(matrix))).all()


def near_ties(rng, X):
    X[:, 100:200] = X[:, :100] + 10.0 ** rng.integers(-10, -4, 100) * X[:, 100:200]
    return X, {}


def equal_gains(rng, X):
    """Columns that differ, but whose first gains on all rows agree to nine digits."""
    y = X[:, :5].sum(axis=1)
    for j in range(5, 25):
        other = X[:, j] - np.polyval(np.polyfit(y, X[:, j], 1), y)
        X[:, j] = y + other / other.std() * (1 + 1e-9 * rng.random())
    return X, {}


def scales(rng, X):
    X = X + 10.0 ** rng.integers(-3, 10, 300)
    return X * 10.0 ** rng.integers(-150, 150, 300), {}


def outliers(rng, X):
    X[rng.integers(len(X), size=30), np.arange(0, 300, 10)] *= 10.0 ** rng.integers(3, 40, 30)
    return X, {}


def weighted(rng, X):
    return X, {"weights": 1e-200 * rng.lognormal(0, 2, len(X)), "include": 7}


def genotypes(rng, X):
    return (1.0 * (rng.uniform(0, 2.5, 300) < X) + (X > 2)), {"intercept": False}


def factors(rng, X):
    levels = {f"f{j}": pd.Categorical(rng.integers(2 + j % 5, size=len(X))) for j in range(20)}
    return pd.DataFrame(X).add_prefix("x").assign(**levels), {}


def paths(design, single):
    rng, rows = np.random.default_rng(0), design.source.kernel()
    members = [np.arange(design.nobs), *(np.flatnonzero(rng.random(150) < 0.5) for _ in range(6))]
    panels = packed(rows, design.source.matrix) if single else None
    return order_by_rows(design.layout, rows, members, list(map(len, members)), 25, panels)


@pytest.mark.parametrize("noise", [1, 1e-7])
@pytest.mark.parametrize(
    "spoil", [near_ties, equal_gains, scales, outliers, weighted, genotypes, factors]
)
def test_paths_equal_those_of_double_precision(spoil, noise):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((150, 300))
    y = X[:, :5].sum(axis=1) + noise * rng.standard_normal(150) * (spoil is not equal_gains)
    X, options = spoil(rng, X)
    design = fvr.Stepwise(y, X, **options)._design
    (orders, statuses), (expected, reasons) = paths(design, True), paths(design, False)
    finished = statuses != Status.UNRELIABLE
    assert finished.any() or spoil in (near_ties, outliers)
    np.testing.assert_array_equal(statuses[finished], reasons[finished])
    np.testing.assert_array_equal(orders[orders >= 0], expected[orders >= 0])


def test_nearly_equal_columns_go_back_to_double_precision(monkeypatch):
    rng = np.random.default_rng(2)
    X = rng.standard_normal((150, 1)) + 1e-4 * rng.standard_normal((150, 300))
    model = fvr.FVR(X[:, 0] - X[:, 1] + 1e-4 * rng.standard_normal(150), X)
    assert (paths(model._design, True)[1] == Status.UNRELIABLE).all()
    single = model.fit(10, n_splits=4, rng=0)
    monkeypatch.setattr("fvr._fit.least_squares.plan.has_room", lambda _: False)
    np.testing.assert_array_equal(
        single.split_orders, model.fit(10, n_splits=4, rng=0).split_orders
    )


def test_one_path_may_spread_its_products_over_threads(monkeypatch):
    X = np.random.default_rng(3).standard_normal((90, 9500))
    model = fvr.Stepwise(X[:, -3:].sum(axis=1) + X[:, 0] ** 2, X)
    expected = model.fit(7).order  # too few steps to repay packing
    monkeypatch.setattr(wide, "_THREADED_VALUES", 0)
    assert model.fit(9).order[:7] == expected
