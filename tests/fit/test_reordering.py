"""Junk must not pass on the evidence of a term that Wald's statistic understates."""

import numpy as np
import pandas as pd
import pytest

import fvr
from fvr._fit.likelihood.firth import FirthFit
from fvr._fit.likelihood.reordering import Reordering

pytestmark = pytest.mark.filterwarnings("ignore:(Separation|The limit of the path)")


def with_a_rare_cause(family, seed, n=400, p=300):
    """Nobody who carries x0 has an event, and all the other columns are noise."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.standard_normal((n, p))).add_prefix("x")
    X["x0"] = 1.0 * (np.arange(n) < n // 6)
    is_spared = X["x0"].to_numpy() > 0
    responses = {
        "binomial": (rng.random(n) < 0.6) & ~is_spared,
        "poisson": rng.poisson(1, n) * ~is_spared,
        "cox": np.column_stack([rng.exponential(1, n), (rng.random(n) < 0.7) & ~is_spared]),
    }
    return responses[family], X


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_the_cause_leads_and_noise_stays_out(family, seed):
    chosen = fvr.select(*with_a_rare_cause(family, seed), family=family, max_steps=20)
    assert chosen.names[0] == "x0"
    assert chosen.chance.iloc[0] < 1e-10
    assert chosen.size <= 2


def test_a_search_does_not_call_its_noise_real():
    y, X = with_a_rare_cause("binomial", 0)
    found = fvr.Stepwise(y, X, family="binomial").search(max_steps=8)
    assert found.chance["x0"] < 1e-10
    assert found.fvr > 0.6  # it is 7 / 8


def corrected(gain_of, wald, margins=()):
    """`gain_of` takes a set of places to the fall in deviance of their model."""

    def fits_of(places, sizes):
        return [FirthFit(size, -gain_of(set(places[:size].tolist())), 100, 1) for size in sizes]

    pairs = np.array(margins, int).reshape(-1, 2)
    return Reordering(fits_of, np.array(wald), pairs, 100).places().tolist()


def test_a_move_passes_the_weak_terms_and_takes_its_margins():
    gains = [90, 50, 3, 2, 80, 1]
    found = corrected(lambda own: sum(gains[i] for i in own), [70, 45, 3, 2, 4, 1], [0, 4, 3, 4])
    assert found == [0, 1, 3, 4, 2, 5]


def test_terms_that_are_weak_only_without_each_other_keep_their_order():
    assert corrected(lambda own: 200 if len(own) == 3 else len(own), [1, 1, 8]) == [0, 1, 2]
