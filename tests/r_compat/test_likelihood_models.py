"""glm and coxph without R: what they refuse, what they warn of, and where they depart from R."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from R_compat import Fit, add1, anova, coxph, drop1, extractAIC, glm, lm, step


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((120, 3)), columns=list("abc"))
    frame["f"] = rng.choice(list("pqr"), 120)
    frame["yes"] = rng.logistic(size=120) < frame["a"]
    frame["count"] = rng.poisson(np.exp(1 + frame["a"] / 2))
    frame["time"] = rng.exponential(np.exp(-frame["a"]))
    frame["dead"] = rng.random(120) < 0.7
    frame["gappy"] = frame["b"].where(frame["dead"])
    return frame.assign(w=1 + frame.index % 3)


def test_fits_agree_with_statsmodels(data):
    exog = data[["a", "b"]]
    ours = glm("count ~ a + b + offset(c / 5)", data, "poisson")
    family, offset = sm.families.Poisson(), data["c"] / 5
    theirs = sm.GLM(data["count"], sm.add_constant(exog), family, offset=offset).fit()
    np.testing.assert_allclose(ours.coefficients, theirs.params)
    np.testing.assert_allclose(ours.residuals, theirs.resid_deviance, atol=1e-7)
    np.testing.assert_allclose(np.exp(ours.linear_predictors), theirs.mu)
    assert (ours.aic, ours.loglik) == pytest.approx((theirs.aic, theirs.llf))
    ours = coxph("Surv(time, dead) ~ a + b + strata(f)", data)
    theirs = sm.PHReg(data["time"], exog, data["dead"], strata=data["f"].to_numpy(str)).fit()
    np.testing.assert_allclose(ours.coefficients, theirs.params, atol=1e-8)
    np.testing.assert_allclose(ours.standard_errors, theirs.bse)
    assert ours.nobs == data["dead"].sum()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: glm("yes ~ a", d, "gamma"), "family must be one of"),
        (lambda d: glm("yes ~ a", d, "binomial", "cauchit"), "link must be one of"),
        (lambda d: glm("f ~ a", d, "binomial"), r"is text.*factor\(f\)"),
        (lambda d: glm("count ~ a", d, "binomial"), "from 0 to 1.*row"),
        (lambda d: glm("cbind(count, -w) ~ a", d, "binomial"), "negative in row 0"),
        (lambda d: glm("cbind(w, w, w) ~ a", d, "binomial"), "two columns"),
        (lambda d: glm("cbind(0 * w, 0) ~ a", d, "binomial"), "no trials"),
        (lambda d: glm("cbind(count, w) ~ a", d, "poisson"), 'family="binomial"'),
        (lambda d: glm("a ~ b", d, "poisson"), "needs counts"),
        (lambda d: glm("count ~ b", d, "Gamma"), "positive values"),
        (lambda d: glm("count ~ 0 + b", d, "poisson", "identity"), "No valid set.*gives means"),
        (lambda d: glm("I(-time) ~ a", d, "gaussian", "log"), "values that the log link cannot"),
        (lambda d: glm("Surv(time, dead) ~ a", d), "Use coxph"),
        (lambda d: glm("yes ~ a + strata(f)", d, "binomial"), "only for coxph"),
        (lambda d: lm("a ~ Surv(time, dead)", d), "only be the response"),
        (lambda d: step(glm("count ~ a", d, "quasipoisson")), "AIC is not defined"),
        (lambda d: step(glm("a ~ b + c", d[:3])), "saturated"),
        (lambda d: anova(glm("w ~ 1", d), glm("w ~ a", d, "poisson")), "cannot be compared"),
        (lambda d: drop1(lm("a ~ b", d), test="Rao"), "test must be one of"),
        (lambda d: coxph("time ~ a", d), r"must be Surv\(time, status\)"),
        (lambda d: coxph("Surv(time, dead) ~ a", d, ties="exact"), "not supported"),
        (lambda d: coxph("Surv(time, time + 1, dead) ~ a", d), "intervals are not supported"),
        (lambda d: coxph("Surv(time, w) ~ a", d), "0/1, 1/2 or logical"),
        (lambda d: coxph("Surv(time, f) ~ a", d), "name the event"),
        (lambda d: coxph("Surv(time, w > 9) ~ a", d), "no events"),
        (lambda d: coxph("Surv(time / 0, dead) ~ a", d), "infinite in row 0"),
        (lambda d: coxph("Surv(time, dead) ~ strata(f, sep = 1)", d), "no named arguments"),
        (lambda d: coxph("Surv(time, dead) ~ a", d, d["w"] - 1), "must be positive"),
        (lambda d: anova(coxph("Surv(time, dead) ~ a", d, d["w"] / 2)), "robust"),
        (lambda d: anova(coxph("Surv(time, dead) ~ a", d), test="F"), "test must be one of"),
        (lambda d: add1(coxph("Surv(time, dead) ~ a", d), "gappy"), "rows in use"),
        (lambda d: step(coxph("Surv(time, dead) ~ a", d), "~ . + gappy"), "rows in use"),
    ],
)
def test_what_is_refused(data, call, message):
    with pytest.raises(ValueError, match=message):
        call(data)


def test_only_like_models_are_compared(data):
    with pytest.raises(TypeError, match="one of lm, glm and coxph"):
        anova(lm("a ~ 1", data), glm("a ~ b", data))
    plain = coxph("Surv(time, dead) ~ a", data)
    for right, message in ("strata(f)", "same strata"), ("gappy", "same number of rows"):
        with pytest.raises(ValueError, match=message):
            anova(plain, coxph(f"Surv(time, dead) ~ a + {right}", data))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: glm("a > 0 ~ a", d, "binomial"), "probabilities numerically 0 or 1"),
        (lambda d: glm("a > 0 ~ a", d, "binomial"), "algorithm did not converge"),
        (lambda d: step(glm("a > 0 ~ 1", d, "binomial"), "~ a + b"), "numerically 0 or 1"),
        (lambda d: add1(glm("a > 0 ~ 1", d, "binomial"), "a"), "numerically 0 or 1"),
        (lambda d: glm("I(9 * (a == max(a))) ~ a", d, "poisson"), "rates numerically 0"),
        (lambda d: glm("a > 0 ~ a", d, "binomial", "log"), "boundary value"),
        (lambda d: glm("I(w / 4) ~ a", d, "binomial"), "non-integer #successes"),
        (lambda d: glm("cbind(w, time) ~ a", d, "binomial"), "non-integer counts"),
        (lambda d: drop1(glm("yes ~ a", d, "binomial"), test="F"), "assumes 'quasibinomial'"),
        (lambda d: anova(glm("w ~ a", d, "poisson"), test="F"), "'poisson' family is inappro"),
        (lambda d: coxph("Surv(time, dead) ~ a + dead", d), "variable deadTRUE; coefficient may"),
        (lambda d: coxph("Surv(time, dead) ~ log(time)", d), "Ran out of iterations"),
    ],
)
def test_rs_warnings(data, call, message):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        call(data)
    assert any(message in str(warning.message) for warning in caught)


def test_fractional_counts_leave_step_where_it_is(data):
    with pytest.warns(UserWarning, match="non-integer x"):
        fit = step(glm("time ~ b", data, "poisson"), "~ . + a")
    assert (fit.terms, fit.aic) == (["b"], np.inf)


def test_each_kind_has_rs_default_test(data):
    def last_column(fit, **test):
        return anova(fit, fit, **test).columns[-1]

    assert last_column(lm("a ~ b", data)) == "Pr(>F)"
    assert last_column(glm("a ~ b", data)) == "Deviance"
    assert last_column(glm("a ~ b", data), test="F") == "Pr(>F)"
    assert last_column(coxph("Surv(time) ~ b", data)) == "Pr(>|Chi|)"


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_rows_of_weight_zero_count_nowhere(data, family):
    weights, scope = data["w"] * (data.index >= 10), "~ a * f + b"
    fits = (
        glm("count ~ 1", data, family, None, weights),
        glm("count ~ 1", data[10:], family, None, "w"),
    )
    with_zeros, without = (step(fit, scope) for fit in fits)
    pd.testing.assert_frame_equal(with_zeros.anova, without.anova)
    assert with_zeros.fitted.notna().sum() == len(data)


def test_raos_score_is_the_same_in_every_table(data):
    for start in "offset(c / 5) + b", "0 + b":
        small, large = (glm(f"count ~ {start}{end}", data, "poisson") for end in ("", " + a"))
        mean, columns = small.fitted.to_numpy(), data.assign(one=1)[["b", "a", "one"]].to_numpy()
        columns = columns[:, : large.rank]
        score = (data["count"] - mean) @ columns
        expected = score @ np.linalg.solve(columns.T * mean @ columns, score)
        scores = [
            add1(small, "a", test="Rao").loc["a", "Rao score"],
            drop1(large, test="Rao").loc["a", "Rao score"],
            anova(large, test="Rao").loc["a", "Rao"],
            anova(small, large, test="Rao").loc[2, "Rao"],
        ]
        # R's weights lag one iteration behind.
        assert scores == pytest.approx([expected] * 4, rel=3e-4)


def test_a_move_that_raises_the_aic_is_not_made(data):
    fit = step(glm("count ~ a", data, "poisson"), scale=1e4)
    assert (fit.terms, len(fit.anova)) == (["a"], 1)


def test_a_drop_that_leaves_no_valid_model_is_not_made(data):
    fit = step(glm("w ~ 0 + f + b", data, "poisson", "identity"))
    assert fit.terms == ["f"]


def test_step_leaves_the_strata_alone(data):
    fit = step(coxph("Surv(time, dead) ~ b + strata(f)", data), "~ . + a * strata(w)")
    assert fit.terms == ["strata(f)", "a"]
    assert fit.anova["AIC"].iloc[-1] == pytest.approx(extractAIC(fit)[1])


def test_small_weights_do_not_end_a_cox_search(data):
    start = coxph("Surv(time, dead) ~ 1", data, np.full(len(data), 1e-3))
    assert start.deviance < 0
    assert step(start, "~ a + b", k=1e-2).terms == ["a"]


def test_a_first_step_that_overshoots_is_halved(data):
    ranks = data["time"].rank()
    data["rare"] = 1.0 * ranks.isin([1, 3])
    fit = coxph("Surv(time) ~ rare", data)
    peer = sm.PHReg(data["time"], data[["rare"]])
    assert peer.score(fit.coefficients.to_numpy()) == pytest.approx(0, abs=1e-5)
    with pytest.warns(UserWarning, match="variable first; coefficient may be infinite"):
        coxph("Surv(time) ~ first + b", data.assign(first=1.0 * (ranks == 1)))


def test_the_rows_of_a_cox_anova_keep_weights_and_offsets(data):
    fits = [coxph(f"Surv(time, dead) ~ offset(c){end}", data, "w") for end in ("", "+a", "+a+f")]
    np.testing.assert_allclose(anova(fits[-1])["loglik"], [fit.loglik for fit in fits])


def test_fits_pickle_print_and_leave_the_data_alone(data):
    before = data.copy()
    for start in glm("yes ~ 1", data, "binomial"), coxph("Surv(time, dead) ~ strata(f)", data):
        fit = step(start, "~ . + a + b")
        opened = pickle.loads(pickle.dumps(fit))
        assert isinstance(opened, Fit)
        assert "Std. Error" in repr(opened)
        pd.testing.assert_frame_equal(add1(opened, "c"), add1(fit, "c"))
    pd.testing.assert_frame_equal(data, before)
