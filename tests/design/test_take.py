"""A design on some of its rows is the design that those rows would have given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from family_problems import PLAIN, TRIALS, WEIGHTED, problem

import fvr
from fvr._models import design_of
from fvr._select.selection import SelectSettings, select_on_design


@pytest.mark.parametrize("case", [PLAIN, WEIGHTED, TRIALS])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_a_selection_on_taken_rows_is_that_on_the_rows_read_again(family, case):
    whole = problem(family, case, n=300)
    rows = np.random.default_rng(0).permutation(300)[:220]
    taken = design_of(whole.model(fvr.Stepwise)).take(rows)
    record = select_on_design(taken, SelectSettings())
    expected = replace(whole, frame=whole.frame.iloc[rows]).model(fvr.Stepwise).fit().select()
    chosen = fvr.Selection(record)
    pd.testing.assert_series_equal(chosen.chance, expected.chance, rtol=1e-6)
    pd.testing.assert_series_equal(chosen.results.params, expected.results.params)
    assert taken.row_labels.tolist() == rows.tolist()


def test_a_term_that_is_constant_on_the_taken_rows_is_no_candidate(diabetes):
    design = design_of(fvr.Stepwise.from_formula("y ~ sex + bmi", diabetes))
    assert design.take(np.flatnonzero(diabetes["sex"] == 1)).candidates.tolist() == [1]
    assert design.candidates.tolist() == [0, 1]


@pytest.mark.parametrize("outcome", [False, True])
def test_rows_of_one_outcome_are_refused(diabetes, outcome):
    design = design_of(fvr.Stepwise.from_formula("I(y > 140) ~ bmi", diabetes, family="binomial"))
    with pytest.raises(ValueError, match="no events, or nothing else"):
        design.take(np.flatnonzero((diabetes["y"] > 140) == outcome))
