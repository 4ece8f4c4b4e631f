"""Each way to give a binomial, Poisson or Cox response, and each way in which that can fail."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from family_problems import LIKELIHOODS, TRIALS, WEIGHTED, problem

import fvr

X_NAMES = ["a", "b", "d"]


@pytest.fixture
def binary():
    return problem("binomial").frame


@pytest.fixture
def survival():
    return problem("cox", WEIGHTED).frame


def deviances(*arguments, **keywords):
    kind = fvr.Stepwise.from_formula if isinstance(arguments[0], str) else fvr.Stepwise
    return kind(*arguments, **keywords).fit().deviance.to_numpy()


@pytest.mark.parametrize(
    ("recode", "event"),
    [
        (lambda y: y, "1"),
        (lambda y: y == 1, "True"),
        (lambda y: y + 1, "2"),
        (lambda y: y + 20200101, "20200102"),
        (lambda y: y.map({0: "no", 1: "yes"}), "yes"),
        (lambda y: pd.Categorical(y.map({0: "well", 1: "ill"}), ["gone", "well", "ill"]), "ill"),
        (lambda y: pl.Series("y", np.where(y, "yes", "no")), "yes"),
    ],
)
def test_binomial_codings(binary, recode, event):
    chosen = fvr.select(recode(binary["y"]), binary[X_NAMES], family="binomial")
    columns = sm.add_constant(binary[chosen.names])
    np.testing.assert_allclose(chosen.results.params, sm.Logit(binary["y"], columns).fit().params)
    text = str(chosen.summary())
    assert "odds ratio" in text
    assert f"y = {event}" in text


def test_grouped_trials_three_ways():
    frame = problem("binomial", TRIALS).frame
    trials, X = frame["y"] + frame["no"], frame[X_NAMES]
    expected = deviances("cbind(y, no) ~ a + b + d", frame)
    np.testing.assert_allclose(deviances(frame[["y", "no"]], X, family="binomial"), expected)
    shares = deviances(frame["y"] / trials, X, family=sm.families.Binomial(), weights=trials)
    np.testing.assert_allclose(shares, expected)


def test_survival_codings_offsets_and_strata(survival):
    expected = deviances("Surv(t, y) ~ a + b + d + offset(o) + strata(s)", survival)
    values = {"family": "cox", "offset": survival["o"], "strata": survival["s"]}
    for status in survival["y"], survival["y"] == 1, survival["y"] + 1:
        endog = pd.concat([survival["t"], status], axis=1)
        np.testing.assert_allclose(deviances(endog, survival[X_NAMES], **values), expected)
    named = deviances("Surv(t, y) ~ . - c - f - w", survival, offset="o", strata="s")
    np.testing.assert_allclose(named, expected)


def test_predictions_need_the_offset():
    frame = problem("poisson", WEIGHTED).frame
    in_formula = fvr.select("y ~ a + b + offset(o)", frame, family="poisson")
    as_values = fvr.select(frame["y"], frame[["a", "b"]], family="poisson", offset=frame["o"])
    expected = in_formula.results.fittedvalues
    np.testing.assert_allclose(in_formula.predict(frame), expected)
    np.testing.assert_allclose(as_values.predict(frame, offset=frame["o"]), expected)
    with pytest.raises(ValueError, match="pass those of the new rows as offset"):
        as_values.predict(frame)
    with pytest.raises(ValueError, match="'o'"):
        in_formula.predict(frame[["a", "b"]])


def test_an_offset_in_least_squares():
    frame = problem("gaussian", WEIGHTED).frame
    chosen = fvr.select("y ~ a + b + offset(o)", frame)
    fit = sm.OLS(frame["y"] - frame["o"], sm.add_constant(frame[chosen.names])).fit()
    np.testing.assert_allclose(chosen.predict(frame), fit.fittedvalues + frame["o"])


def test_incomplete_rows_are_dropped_everywhere(survival):
    formula, gappy = "Surv(t, y) ~ a + b + offset(o) + strata(s)", survival.astype({"s": float})
    for row, name in enumerate("tyosa"):
        gappy.loc[row, name] = np.nan
        with pytest.raises(ValueError, match=f"'{name}'.* missing value"):
            deviances(formula, gappy[row:])
    expected = deviances(formula, survival[5:])
    np.testing.assert_allclose(deviances(formula, gappy, missing="drop"), expected)


def test_least_squares_points_to_binomial(binary):
    assert 'family="binomial"' in str(fvr.select("y ~ a + b", binary).summary())
    assert "binomial" not in str(fvr.select("I(y + a) ~ b", binary).summary())


@pytest.mark.parametrize(
    ("formula", "keywords", "message"),
    [
        ("I(0 * y) ~ a", {"family": "binomial"}, "no events"),
        ("I(0 * y) ~ a", {"family": "poisson"}, "no events"),
        ("Surv(t, 0 * y) ~ a", {}, "no events"),
        ("I(t - 3) ~ a", {"family": "poisson"}, "cannot be negative, but row"),
        ("Surv(a, y) ~ b", {}, "times, which cannot be negative"),
        ("Surv(y, t) ~ b", {}, "The time comes first"),
        ("f ~ a", {"family": "binomial"}, "must have two values"),
        ("I(t / 1000) ~ a", {"family": "binomial"}, "holds proportions"),
        ("Surv(t, y) ~ a", {"family": "poisson"}, "means family='cox'"),
        ("t ~ a", {"family": "cox"}, r"must be Surv\(time, event\)"),
        ("Surv(t, y) ~ a + strata(b)", {}, "nothing to compare. Use fewer strata"),
        ("y ~ a + strata(s)", {"family": "binomial"}, "Cox models only"),
        ("y ~ a", {"family": "gamma"}, "family"),
        ("y ~ a", {"family": sm.families.Binomial(sm.families.links.Probit())}, "link probit"),
        ("t ~ a + offset(1000 * a)", {"family": "poisson"}, "converge"),
    ],
)
def test_bad_responses(survival, formula, keywords, message):
    with pytest.raises(ValueError, match=message):
        fvr.select(formula, survival, **keywords)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda c: c.model(fvr.FVR).fit(test="bootstrap"), "test='bootstrap'"),
        (lambda c: c.model(fvr.FVR).fit(ordering="lasso"), "ordering"),
        (lambda c: c.model(fvr.Stepwise).search(criterion="cp"), "criterion='cp'"),
        (lambda c: c.model(fvr.Stepwise).search(criterion="adjr2"), "criterion='adjr2'"),
        (lambda c: c.model(fvr.Stepwise).best_subsets(), "best_subsets"),
    ],
)
def test_options_of_least_squares_are_refused_by_name(call, name):
    with pytest.raises(ValueError, match=f"{name} is for least squares"):
        call(problem("poisson"))


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_separation_names_its_term(family):
    case = problem(family, n=200)
    case.frame["d"] = 1.0 * ((case.frame["y"] == 0) & (case.frame.index % 4 > 0))
    with pytest.warns(UserWarning, match="Separation: with 'd'"):
        path = case.model(fvr.Stepwise).fit()
    assert len(path.order) == 6
    assert np.isfinite(path.deviance).all()
    with pytest.warns(UserWarning, match="Separation: 'd'"):
        chosen = path.select()
    assert "d" in chosen.names
    assert np.isfinite([*chosen.chance, *chosen.results.params, *chosen.predict(case.frame)]).all()


def test_complete_separation_ends_the_path(binary):
    with pytest.warns(UserWarning, match="Separation"):
        chosen = fvr.select("I(d > 0) ~ a + b + d", binary, family="binomial")
    with pytest.warns(UserWarning, match="Separation"):
        path = fvr.Stepwise(binary["d"] > 0, binary[X_NAMES], family="binomial").fit()
    assert chosen.names == path.order == ["d"]
    assert "'d' completes the separation" in path.stop_reason


def test_too_few_events_for_splits(binary):
    with pytest.raises(ValueError, match="Too few events"):
        fvr.FVR(binary.index < 3, binary[X_NAMES], family="binomial").fit(rng=0)


def test_rows_on_dask_are_refused(binary):
    with pytest.raises((ValueError, TypeError), match=r"binomial.*compute"):
        fvr.select("y ~ a + b", dd.from_pandas(binary, 2), family="binomial")


def test_strata_keep_their_labels(survival):
    fit = fvr.select("Surv(t, y) ~ a + b + strata(f, s)", survival).results
    assert fit.model.strata.tolist() == (survival["f"] + ", " + survival["s"].astype(str)).tolist()


@pytest.mark.parametrize("method", ["fit", "search"])
@pytest.mark.parametrize("family", LIKELIHOODS[:2])
def test_a_wild_offset_is_not_blamed_on_a_term(binary, family, method):
    offset = 3000.0 * (np.arange(120) % 8)
    model = fvr.Stepwise(binary["y"], binary[X_NAMES], family=family, offset=offset)
    with pytest.raises(ValueError, match=r"does not converge.* offset"):
        getattr(model, method)()


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_summaries_say_what_the_weights_do(family):
    case, spread = problem(family), np.linspace(0.5, 1.5, 120)

    def notes(weights):
        return " ".join(str(case.model(fvr.Stepwise, weights=weights).search().summary()).split())

    assert "give them as freq_weights" in notes(np.arange(120) % 3 + 1)
    assert "a mean of 10, so AIC, BIC and the p-values count 1200 observations" in notes(
        10 * spread
    )
    assert "The weights" not in notes(spread) + notes(None)


def test_trials_are_no_weights_to_warn_of():
    assert "The weights" not in str(
        problem("binomial", TRIALS).model(fvr.Stepwise).search().summary()
    )


def test_small_rates_are_not_taken_for_whole_counts(binary):
    with pytest.warns(UserWarning, match="not all whole numbers"):
        fvr.Stepwise(1e-5 * binary["y"], binary[X_NAMES], family="poisson")


@pytest.mark.parametrize("family", [sm.Logit, sm.PHReg, sm.families.links.Logit()])
def test_a_model_or_a_link_is_no_family(binary, family):
    with pytest.raises(TypeError, match="family must be one of 'gaussian', 'binomial'"):
        fvr.select("y ~ a", binary, family=family)


def test_a_comparison_names_its_own_event(survival):
    text = str(fvr.select("Surv(t, y == 1) ~ a + b", survival).summary())
    assert "Event: y == 1 No. Events" in " ".join(text.split())
