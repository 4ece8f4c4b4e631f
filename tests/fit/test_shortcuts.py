"""What makes a likelihood selection quick changes none of its answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import fvr
from fvr._core.gains import GainBounds, WideScores
from fvr._fit.families import family_of
from fvr._fit.least_squares.wide import pack
from fvr._fit.likelihood import screening, stand_ins
from fvr._select import path as path_module

SIZES = {"binomial": 0.8, "poisson": 0.3, "cox": 0.45}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def draw(family, seed, n=250, p=45, correlation=0.7):
    beta = np.zeros(p)
    beta[:40:8] = SIZES[family] * np.linspace(0.3, 1.2, 5)
    cov = toeplitz(correlation ** np.arange(p))
    y, X = fvr.simulate.Design(n, beta, cov, family=family).sample(seed)
    if family == "cox":
        y[:, 0] = np.ceil(8 * y[:, 0])
    X[:, -1], X[:, -2], X[0, -3] = X[:, 0], X[:, -2] > 2, 40  # a copy, a rare level, an outlier
    return y, X


def fitted(family, seed, terms, **options):
    y, X = draw(family, seed)
    weights = np.random.default_rng(seed).uniform(0.5, 2, len(X))
    design = fvr.Stepwise(y, X, family=family, weights=weights, **options)._design
    model = family_of(design).regression.model(len(terms) + 1)
    for term in terms:
        model.add(term)
    model.fit(tolerance=1e-16)
    return design, model, np.setdiff1d(design.candidates, terms)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("terms", [[], [0, 8, 16, 24, 32]])
@pytest.mark.parametrize("seed", range(3))
def test_each_gain_lies_within_its_bounds(family, terms, seed):
    design, model, others = fitted(family, seed, terms)
    gains, bounds = model.deviance - model.try_adds(others)[1], GainBounds(model)
    columns = design.terms.starts[others]
    greatest = bounds.of(columns)[0]
    least = np.array([bounds.of(columns[[j]], with_least=True)[1] for j in range(len(others))])
    assert (least <= gains + 1e-6).all()
    assert (gains <= greatest + 1e-6).all()
    if terms:  # only noise is left, where the bounds must be close to be of use
        assert np.median(greatest / np.maximum(least, 1e-9)) < 1.5


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize(("terms", "intercept"), [([], False), ([0, 8, 16, 24, 32], True)])
def test_each_score_lies_within_its_bounds_from_single_precision(family, terms, intercept):
    design, model, others = fitted(family, 0, terms, intercept=intercept)
    panels = pack(design, 1)
    wide = WideScores(model, panels)
    wide.prepare()
    wide.bound(range(panels.n_panels))
    low, high = (ends[design.terms.starts[others]] for ends in (wide.low, wide.high))
    scores = model.scores(others)[1]
    assert ((low <= scores) & (scores <= high)).all()
    assert np.median(high - low) < 0.01


@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("q", [0, 0.1, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_the_routes_for_large_data_give_the_plain_answers(family, q, seed, monkeypatch):
    y, X = draw(family, seed)
    X = X[1:]  # without the outlier, which would turn the partial chains off
    expected = fvr.select(y[1:], X, q, family=family)
    summary = str(expected.summary())
    monkeypatch.setattr(path_module, "COSTLY_CHAINS", 0)
    for module in screening, stand_ins:
        monkeypatch.setattr(module, "LEAST_WIDE_COLUMNS", 0)
    found = fvr.select(y[1:], X, q, family=family)
    assert found._record.path.chain_fits is not None
    assert found._record.path.terms == expected._record.path.terms
    assert (found.names, found.stand_ins) == (expected.names, expected.stand_ins)
    assert_allclose(found.chance, expected.chance, rtol=1e-4)
    assert str(found.summary()) == summary


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("n", [97, 5003])
def test_long_rows_of_any_length_give_the_information_and_the_leverages(n):
    y, X = draw("poisson", 0, n=n, correlation=0)
    model = family_of(fvr.Stepwise(y, X[:, :30], family="poisson")._design).regression.model(30)
    for term in range(30):
        model.add(term)
    model.fit(firth=True)
    weighted = np.column_stack([np.ones(n), X[:, :30]]) * model.likelihood.weights[:, None] ** 0.5
    leverages = (np.linalg.qr(weighted)[0] ** 2).sum(axis=1)
    assert_allclose(model.influence(np.empty((0, 31)))[0], leverages, rtol=1e-9)
