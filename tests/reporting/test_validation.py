"""Validation against plain refits of the public interface, and its scores against R's."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from family_problems import BY_NAME, FAMILIES, PLAIN, WEIGHTED, problem
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fvr
from fvr._core.concordance import concordance
from fvr._results.labelled import record_of
from fvr._select.validation import record as validation
from fvr._select.validation.dealing import Dealer

PROCEDURES = {
    "select": lambda model: model.fit(3).select(0.3),
    "bic": lambda model: model.search(criterion="bic"),
    "backward": lambda model: model.search("backward", "pvalue", remove=0.02),
}


@pytest.fixture
def deals(monkeypatch):
    """The copies that were held out, in each fold and then in each subsample."""
    seen, deal = [], Dealer.held_out

    def watched(*arguments):
        seen.append(deal(*arguments))
        return seen[-1]

    monkeypatch.setattr(Dealer, "held_out", watched)
    return seen


def on_rows(case, rows):
    return type(case)(case.family, case.frame[rows], case.response, case.extras, case.oracle)


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize("kind", [PLAIN, WEIGHTED])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.filterwarnings("ignore:The limit of the path")
def test_each_run_is_the_whole_selection_on_its_rows(family, kind, procedure, deals):
    case, choose = problem(family, kind), PROCEDURES[procedure]
    chosen = choose(case.model(fvr.Stepwise))
    found = chosen.validate(3, 1, 4, rng=0, n_jobs=1)
    again = [choose(on_rows(case, held == 0).model(fvr.Stepwise)) for held in deals]
    for held, other in zip(deals[:3], again, strict=False):
        expected = other.predict(case.frame[held > 0])
        if family == "cox":
            trained = case.frame[held == 0].assign(o=0.0)
            expected /= np.exp(np.log(other.predict(trained)).mean())
        elif family == "gaussian":
            expected -= case.frame.o[held > 0]
        assert_allclose(found.predictions[1][held > 0], expected, rtol=1e-6)
    models = [set(other.names) for other in again[3:]]
    for term, (share, with_stand_ins) in found.inclusion.iterrows():
        assert share == np.mean([term in model for model in models])
        assert with_stand_ins >= share
    for terms, size, share, is_chosen in found.models.itertuples(index=False):
        assert (size, is_chosen) == (len(terms), set(terms) == set(chosen.names))
        assert share == np.mean([set(terms) == model for model in models])


R_SCORES = {
    "gaussian": """error <- weighted.mean((y - o - p)^2, w)
        c(1 - error / weighted.mean((y - o - weighted.mean(y - o, w))^2, w), sqrt(error),
          coef(lm(y - o ~ p, weights = w))[2])""",
    "binomial": """lp <- qlogis(p); dies <- rep(1:0, each = length(y))
        pairs <- concordance(dies ~ rep(lp, 2) + strata(rep(fold, 2)), weights = c(w * y, w * no))
        counts <- colSums(rbind(pairs$count))
        c((counts[1] + counts[3] / 2) / sum(counts[1:3]),
          sum(w * (y * (1 - p)^2 + no * p^2)) / sum(w * (y + no)),
          coef(glm(cbind(y, no) ~ I(lp - o) + offset(o), binomial, weights = w))[2])""",
    "poisson": """null <- glm(y ~ offset(o), poisson, weights = w)$deviance
        c(1 - sum(poisson()$dev.resids(y, p, w)) / null,
          coef(glm(y ~ I(log(p) - o) + offset(o), poisson, weights = w))[2])""",
    "cox": """lp <- log(p); block <- paste(fold, s)
        pairs <- concordance(Surv(t, y) ~ lp + strata(block), weights = w, reverse = TRUE)
        c(pairs$concordance, coef(coxph(Surv(t, y) ~ I(lp - o) + offset(o) + strata(block),
                                        weights = w)))""",
}


@pytest.mark.parametrize("kind", BY_NAME)
@pytest.mark.parametrize("family", FAMILIES)
def test_scores_are_those_of_r_on_the_same_predictions(r, family, kind, deals):
    case = problem(family, BY_NAME[kind], n=200)
    chosen = case.model(fvr.Stepwise).search()
    found = chosen.validate(4, 2, 0, rng=1, n_jobs=1)
    held_out = pd.concat(
        case.frame[held > 0].assign(p=found.predictions[1 + fold // 4], fold=fold)
        for fold, held in enumerate(deals)
    )
    fitted = chosen.predict(case.frame) - (case.frame.o if family == "gaussian" else 0)
    tables = {"validated": held_out, "apparent": case.frame.assign(p=fitted, fold=0)}
    for name, table in tables.items():
        expected = r(f"library(survival); with(d, {{{R_SCORES[family]}}})", d=table)
        assert_allclose(found.scores[name], expected, rtol=1e-6)


@given(st.integers(0, 2**32), st.integers(1, 40))
def test_concordance_counts_every_pair(seed, n):
    rng = np.random.default_rng(seed)
    score, time, event = 1.0 * rng.integers([[4], [4], [2]], size=(3, n))
    weights, strata = rng.random(n), rng.integers(3, size=n)
    outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = np.outer(weights * event, weights) * outlives * (strata == strata[:, None])
    agreeing = (pairs * (1 + np.sign(score[:, None] - score)) / 2).sum()
    expected = agreeing / pairs.sum() if pairs.any() else np.nan
    assert_allclose(concordance(score, time, event, weights, strata), expected)


def test_an_empty_model_has_an_auc_of_a_half_and_no_slope():
    rng = np.random.default_rng(0)
    chosen = fvr.select(rng.random(103) < 0.3, rng.random((103, 4)), 1e-6, family="binomial")
    found = chosen.validate(5, 2, 3, rng=0)
    assert found.scores.loc["auc"].tolist() == [0.5, 0.5]
    assert found.scores.loc["calibration_slope"].isna().all()
    assert "came back in 100%" in str(found.summary())


def test_groups_stay_whole_and_events_are_spread(deals):
    frame = problem("binomial").frame.assign(g=np.arange(120) // 4)
    fvr.select("y ~ a + b", frame, family="binomial").validate(7, 1, 1, rng=0, n_jobs=1)
    assert_array_equal(np.sum(deals[:7], axis=0), 1)
    assert np.ptp([held @ frame.y for held in deals[:7]]) <= 1
    assert np.ptp([held.sum() for held in deals[:7]]) <= 1
    assert deals[7].sum() == 24
    deals.clear()
    chosen = fvr.select("y ~ a + b", frame, family="binomial", groups="g")
    assert "groups stay whole" in str(chosen.validate(7, 1, 2, rng=0, n_jobs=1).summary())
    assert all(np.ptp(held.reshape(30, 4), axis=1).max() == 0 for held in deals)
    with pytest.raises(ValueError, match="n_folds must be at most 30, the number of groups"):
        chosen.validate(31)


def test_matched_pairs_stay_whole():
    frame = problem("cox").frame.assign(pair=np.arange(120) // 2)
    found = fvr.select("Surv(t, y) ~ a + b + strata(pair)", frame, 0.5).validate(5, 1, 0, rng=0)
    assert 0.55 < found.scores.loc["concordance", "validated"] < 0.9
    assert "no predicted risk" in found.plot().axes[0].texts[0].get_text()


@pytest.mark.parametrize("family", FAMILIES)
def test_counted_rows_validate_as_repeated_ones(family):
    case = problem(family, WEIGHTED, n=60)
    counts = np.arange(60) % 3 + 1
    counted = case.model(fvr.Stepwise, freq_weights=counts).search()
    case.frame = case.frame.loc[case.frame.index.repeat(counts)]
    first, second = (
        c.validate(3, 2, 3, rng=0) for c in (counted, case.model(fvr.Stepwise).search())
    )
    assert_frame_equal(first.scores, second.scores, rtol=1e-6)
    assert_frame_equal(first.inclusion, second.inclusion)


def test_huge_counts_are_parted_without_being_listed():
    dealer = Dealer(np.array([10**12, 3, 10**6]), None, np.zeros(3), "rows")
    parts = np.array([dealer.held_out(4, part, np.random.default_rng(0)) for part in range(4)])
    assert_array_equal(parts.sum(axis=0), dealer.counts)
    assert_allclose(parts[:, 2], 250_000, rtol=0.01)


def test_imputed_values_are_not_scored(diabetes):
    gaps = diabetes.assign(bmi=diabetes.bmi.mask(diabetes.index % 5 == 0))
    found = fvr.select("y ~ .", gaps, missing="impute", rng=0).validate(3, 1, 1, rng=0)
    assert_array_equal(found.predictions[1].isna(), gaps.bmi.isna())
    assert "are scored: 80% of the rows" in " ".join(str(found.summary()).split())


def telling_gaps():
    """The response gives away the values of x that are missing, so their imputations agree."""
    rng = np.random.default_rng(0)
    whole = pd.DataFrame({"x": rng.integers(2, size=90), "z": rng.standard_normal(90)})
    whole["y"] = 6 * whole["x"] + rng.standard_normal(90)
    whole["w"] = np.arange(90) % 7  # some rows count for nothing
    return whole, whole.assign(x=whole["x"].mask(whole.index % 3 == 1))


@pytest.mark.parametrize("term", ["x", "C(x)"])
@pytest.mark.parametrize("weighting", ["weights", "freq_weights"])
def test_imputed_values_that_agree_are_not_scored(term, weighting):
    _, gaps = telling_gaps()
    chosen = fvr.select(f"y ~ z + {term}", gaps, missing="impute", rng=0, **{weighting: "w"})
    scored = chosen.validate(3, 1, 0, rng=0).predictions[1].dropna()
    assert set(scored.index) == set(gaps.dropna().query("w > 0").index)


def test_a_long_table_tells_which_values_and_responses_were_imputed():
    whole, gaps = telling_gaps()
    gaps.loc[:9, "y"] = np.nan
    long = pd.concat([whole.assign(m=1), gaps.assign(m=0), whole.assign(m=2)])
    found = fvr.select("y ~ z + x", long, imputation="m", weights="w").validate(3, 1, 0, rng=0)
    assert set(found.predictions[1].dropna().index) == set(gaps.dropna().query("w > 0").index)
    assert "flatter" not in str(found.summary())
    assert "flatter" in str(fvr.select("y ~ z + x", [whole] * 2).validate(3, 1, 0).summary())


@pytest.mark.parametrize("rare", ["first", "last"])
def test_a_level_that_a_fold_lacks_gets_the_mean_effect(rare, deals):
    frame = problem("gaussian").frame
    frame.loc[0, "f"] = {"first": "a", "last": "z"}[rare]
    found = fvr.select("y ~ f + d", frame, include=["f", "d"]).validate(3, 1, 0, rng=0, n_jobs=1)
    held = next(held for held in deals if held[0])
    other = fvr.select("y ~ f + d", frame[held == 0], include=["f", "d"])
    assert_allclose(
        found.predictions[1][held > 0], other.predict(frame[held > 0], unseen="average")
    )


def test_a_fold_that_fails_is_counted_and_reported():
    rng = np.random.default_rng(0)
    chosen = fvr.Stepwise(np.arange(40) == 0, rng.random((40, 2)), family="poisson").search()
    with pytest.warns(UserWarning, match="failed in 2 of 8 folds.*no events"):
        found = chosen.validate(4, 2, 0, rng=0)
    assert found.n_failed == 2
    assert found.predictions.isna().sum().tolist() == [10, 10]
    assert "failed in 2 of 8 folds" in str(found.summary())


def test_one_seed_gives_one_result_wherever_it_runs(diabetes, monkeypatch):
    from distributed import Client

    monkeypatch.setattr(validation, "_FEW_VALUES", 0)
    chosen = fvr.select("y ~ .", diabetes)
    runs = [chosen.validate(3, 2, 4, rng=5, n_jobs=n_jobs) for n_jobs in (1, 2)]
    with Client(processes=False, dashboard_address=None), joblib.parallel_config("dask"):
        runs.append(chosen.validate(3, 2, 4, rng=5))
    runs.append(pickle.loads(pickle.dumps(runs[0])))
    for other in runs[1:]:
        assert_frame_equal(other.predictions, runs[0].predictions, check_exact=True)
        assert str(other.summary()) == str(runs[0].summary())
    assert not chosen.validate(3, 2, 4, rng=6).predictions.equals(runs[0].predictions)


def test_a_choice_by_random_splits_is_repeated_and_one_by_given_splits_is_refused(diabetes):
    model = fvr.FVR.from_formula("y ~ .", diabetes)
    found = model.fit(n_splits=5, rng=0).select().validate(3, 1, 2, rng=0)
    assert 0.3 < found.scores.loc["rsquared", "validated"] < 0.52
    assert record_of(found).chosen.split_settings.n_splits == 5
    given = model.fit(splits=[(range(200), range(200, 442))]).select()
    with pytest.raises(ValueError, match="your own splits"):
        given.validate()


def test_screening_is_owned_up_to_and_progress_shows(diabetes, capsys):
    found = fvr.select("y ~ .", diabetes, n_candidates=500).validate(2, 1, 1, progress=True)
    assert "screening of the candidates is not repeated" in str(found.summary())
    assert "selection" in capsys.readouterr().err
    assert max(map(len, str(found.summary()).splitlines())) <= 80


@pytest.mark.parametrize("bad", [{"n_folds": 1}, {"n_repeats": 0}, {"n_subsamples": 2.5}])
def test_bad_settings_are_named(diabetes, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        fvr.select("y ~ .", diabetes).validate(**bad)
