"""Intervals that allow for the selection, and the table of coefficients."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_problems import BY_NAME, FAMILIES, LIKELIHOODS, WEIGHTED, problem
from scipy import optimize, stats

import fvr

R_FIT = """
data <- data.frame(columns, f = f)
Surv <- survival::Surv
strata <- survival::strata
formula <- as.formula(formula)
fit <- switch(family,
  gaussian = lm(formula, data, weights = w),
  cox = survival::coxph(formula, data, weights = w, robust = FALSE, x = TRUE),
  glm(formula, family, data, weights = w, control = list(epsilon = 1e-13))
)
"""


def in_r(r, case, formula, code):
    columns = {name: values for name, values in case.frame.items() if name != "f"}
    values = {"columns": columns, "f": case.frame["f"].tolist(), "family": case.family}
    return r(R_FIT + code, formula=formula, **values)


def fixed_model(case, right="a + c + f", **options):
    """Return the model of just these terms, none of which had a threshold, and its formula."""
    formula = f"{case.response} ~ {right}{case.extras}"
    model = fvr.Stepwise.from_formula(
        formula, case.frame, family=case.family, weights="w", **options
    )
    return model.search(start="all", max_steps=0), formula


def slow_interval(coef, std_err, df, threshold, alpha=0.05):
    """`threshold` is the |t| that the coefficient had to reach."""
    normal, student = stats.norm.isf(alpha / 2), stats.t.isf(alpha / 2, df)
    unit = std_err * student / normal
    z = abs(coef) / unit
    cut = min(z, threshold * normal / student)

    def excess(mean):
        law = stats.norm(mean)
        return law.sf(z) / (law.sf(cut) + law.cdf(-cut)) - alpha / 2

    near = min(optimize.brentq(excess, -8, z), z - normal)
    return sorted(np.sign(coef) * unit * np.array([near, z + normal]))


def assert_intervals(chosen, pvalues, df, alpha=0.05):
    table = chosen.to_frame(alpha)
    for name, pvalue in pvalues.items():
        row, threshold = table.loc[name], stats.t.isf(pvalue / 2, df)
        expected = slow_interval(row["coef"], row["std_err"], df, threshold, alpha)
        np.testing.assert_allclose(chosen.conf_int(alpha).loc[name], expected, rtol=1e-7)


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_a_selection_has_the_thresholds_that_q_leaves(diabetes, alpha):
    chosen = fvr.select("y ~ .", diabetes, 0.05, n_candidates=30)
    most = np.minimum(0.05 * chosen.size - (chosen.chance.sum() - chosen.chance), 1)
    pvalues = 1 - np.exp(-most / (30 - chosen.size + 1))
    assert_intervals(chosen, {"Intercept": 1, **pvalues}, chosen.results.df_resid, alpha)


def test_the_diabetes_values_of_an_independent_program(diabetes):
    ends = fvr.select("y ~ .", diabetes).conf_int()
    assert ends.loc["sex"].tolist() == pytest.approx([-32.8051, -8.6018], abs=5e-5)
    assert ends.loc["s2"].tolist() == pytest.approx([0.3067, 1.2948], abs=5e-5)


@pytest.mark.parametrize("criterion", ["aic", "bic", "aicc", "ebic", "cp", "adjr2", 3.0, "pvalue"])
def test_a_search_keeps_a_term_just_down_to_its_threshold(diabetes, criterion):
    """Shrink the weakest coefficient without changing the residuals, until the term is dropped."""
    columns = diabetes[["bmi", "s5", "sex"]]
    options = {"enter": 0.02, "remove": 0.02} if criterion == "pvalue" else {}
    others = sm.OLS(columns["sex"], sm.add_constant(columns[["bmi", "s5"]])).fit().resid
    full = sm.OLS(diabetes["y"], sm.add_constant(columns)).fit()

    def with_t(value):
        y = diabetes["y"] + (value * full.bse["sex"] - full.params["sex"]) * others
        return fvr.Stepwise(y, columns).search(criterion=criterion, **options)

    strong = with_t(6)
    threshold = strong._record.thresholds()[strong.names.index("sex")]
    least = stats.t.isf(threshold / 2, full.df_resid)
    assert "sex" in with_t(least * 1.0001).names
    assert "sex" not in with_t(least * 0.9999).names
    assert_intervals(with_t(least + 0.5), {"sex": threshold}, full.df_resid)


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_a_likelihood_search_has_the_threshold_of_its_penalty(family):
    found = problem(family).model(fvr.Stepwise).search()
    singles = set(found.names) - {"f"} - ({"a", "b"} if "a:b" in found.names else set())
    assert singles
    assert_intervals(found, dict.fromkeys(singles, stats.chi2.sf(2, 1)), np.inf)


def test_forced_terms_and_held_margins_have_plain_intervals(diabetes):
    data = diabetes.assign(y=diabetes["y"] + 2 * (diabetes["age"] - 48) * (diabetes["bmi"] - 26))
    chosen = fvr.select("y ~ age * bmi + s6 + s5", data, include="s6")
    assert "age:bmi" in chosen.names
    assert_intervals(chosen, {"age": 1, "bmi": 1, "s6": 1}, chosen.results.df_resid)


def test_a_level_makes_up_only_what_the_others_leave_of_the_threshold():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"f": np.tile(list("pqr"), 40), "noise": rng.standard_normal(120)})
    data["y"] = 0.9 * (data["f"] == "r") + rng.standard_normal(120)
    found = fvr.Stepwise.from_formula("y ~ f", data).search(criterion="pvalue")
    fit, table = found.results, found.to_frame().iloc[1:]
    inflation = np.mean((table["std_err"] / fit.bse.iloc[1:]) ** 2)
    for name, row in table.iterrows():
        rest = (2 * fit.fvalue - fit.tvalues[name] ** 2) / inflation
        threshold = np.sqrt(max(0, 2 * stats.f.isf(0.05, 2, 117) - rest))
        expected = slow_interval(row["coef"], row["std_err"], 117, threshold)
        np.testing.assert_allclose(row[["lower", "upper"]].tolist(), expected, rtol=1e-7)
    assert table["lower"].iloc[-1] < fit.conf_int().iloc[-1, 0] - 0.05


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("name", BY_NAME)
@pytest.mark.parametrize("family", FAMILIES)
def test_errors_are_the_largest_of_those_of_r(r, family, name, grouped):
    case = problem(family, BY_NAME[name])
    case.frame["g"] = np.arange(120) % 23
    chosen, formula = fixed_model(case, groups="g" if grouped else None)
    code = """
    if (family == "cox") {
      moves <- residuals(fit, "dfbeta", weighted = TRUE)
      expected <- data$w * (fit$y[, 2] - residuals(fit))
      is_at_risk <- expected > 1e-12
      stratum <- factor(if (is.null(fit$strata)) 0 * expected else fit$strata)
      dummies <- diag(nlevels(stratum))[stratum, , drop = FALSE]
      centred <- lm.wfit(dummies, fit$x, data$w * is_at_risk)
      leverage <- hat(sqrt(expected * is_at_risk) * centred$residuals, intercept = FALSE)
      rows <- colSums((moves / (1 - pmin(leverage, 0.5)))^2)
      groups <- colSums(rowsum(moves, data$g)^2) * 23 / 22
    } else {
      rows <- diag(sandwich::vcovHC(fit, "HC3"))
      root <- sqrt(if (is.null(fit$weights)) 1 else fit$weights)
      x <- model.matrix(fit) * root
      moves <- sapply(split(seq_along(root), data$g), function(own) {
        solve(crossprod(x[-own, ]), crossprod(x[own, ], (fit$residuals * root)[own]))
      })
      groups <- rowSums(moves^2)
    }
    usual <- diag(vcov(fit)) * if (family == "gaussian") 1 else mean(data$w)
    list(usual, rows, groups)
    """
    variances = in_r(r, case, formula, code)
    expected = np.max(variances[: 3 if grouped else 2], axis=0)
    expected = np.maximum(np.sqrt(expected), chosen.results.bse)
    np.testing.assert_allclose(chosen.to_frame()["std_err"], expected, rtol=2e-6)


def test_few_groups_leave_few_degrees_of_freedom():
    rng = np.random.default_rng(0)
    groups = np.arange(400) // 50
    x = np.where(groups < 4, 1.0, -1.0)
    y = x + rng.standard_normal(8)[groups] + rng.standard_normal(400)
    row = fvr.select(y, x, groups=groups, include="x1").to_frame().loc["x1"]
    assert (row["upper"] - row["coef"]) / row["std_err"] == pytest.approx(stats.t.isf(0.025, 7))


@pytest.mark.parametrize("family", FAMILIES)
def test_inflation_factors_and_standardised_coefficients_are_those_of_r(r, family):
    case = problem(family, WEIGHTED)
    chosen, formula = fixed_model(case)
    code = """
    x <- cbind(model.matrix(~ a + c + f, data)[, -1], data$y - data$o)
    spreads <- sqrt(diag(cov.wt(x, data$w, method = "ML")$cov) * 120 / 119)
    if (family == "cox") fit <- update(fit, . ~ a + c + f + offset(o) + strata(s))
    covariance <- cov2cor(vcov(fit)[colnames(x)[1:4], colnames(x)[1:4]])
    block <- det(covariance[3:4, 3:4]) * det(covariance[1:2, 1:2]) / det(covariance)
    vif <- if (family == "cox") c(diag(solve(covariance))[1:2], block) else car::vif(fit)[, 1]
    list(vif, tail(coef(fit), 4) * spreads[1:4] / if (family == "gaussian") spreads[5] else 1)
    """
    vif, standardised = in_r(r, case, formula, code)
    table = chosen.to_frame().iloc[-4:]
    assert table["term"].tolist() == ["a", "c", "f", "f"]
    np.testing.assert_allclose(table["vif"], vif[[0, 1, 2, 2]], rtol=1e-6)
    np.testing.assert_allclose(table["std_coef"], standardised, rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_counted_rows_give_the_table_of_repeated_rows(family):
    case = problem(family)
    case.frame["n"] = counts = 1 + np.arange(120) % 3
    counted = case.model(fvr.Stepwise, freq_weights="n").fit().select()
    case.frame = case.frame.loc[case.frame.index.repeat(counts)].reset_index()
    repeated = case.model(fvr.Stepwise).fit().select()
    assert counted.size
    pd.testing.assert_frame_equal(counted.to_frame(), repeated.to_frame(), rtol=1e-6)
    pd.testing.assert_frame_equal(counted.credible_sets(), repeated.credible_sets(), rtol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_imputations_pool_the_larger_errors(family):
    case, rng = problem(family), np.random.default_rng(3)
    gaps = np.arange(120) < 30
    tables = [case.frame.assign(a=case.frame["a"] + gaps * rng.normal(size=120)) for _ in range(4)]
    formula, options = f"{case.response} ~ a + b", {"family": family, "include": ["a", "b"]}
    each = [fvr.select(formula, table, **options).to_frame() for table in tables]
    chosen = fvr.select(formula, tables, **options)
    within = np.mean([table["std_err"] ** 2 for table in each], axis=0)
    between = np.var([table["coef"] for table in each], axis=0, ddof=1)
    table = chosen.to_frame()
    np.testing.assert_allclose(table["std_err"] ** 2, within + 1.25 * between, rtol=1e-6)
    lost = 1.25 * between / (within + 1.25 * between)
    complete = (case.frame["y"].sum() if family == "cox" else 120) - len(table)
    df = 1 / (lost**2 / 3 + (complete + 3) / (complete + 1) / complete / (1 - lost))
    margins = stats.t.isf(0.025, df) * table["std_err"]
    np.testing.assert_allclose(table["upper"], table["coef"] + margins, rtol=1e-7)


def test_a_few_gaps_hardly_widen_the_intervals_of_overdispersed_counts():
    """Beside the plain Poisson variance, the imputations seem to hold no information at all."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((300, 3)), columns=["a", "b", "hidden"])
    data["y"] = rng.poisson(np.exp(12 + data @ [0.5, 0.3, 0.4]))
    with_gaps = data.assign(b=data["b"].mask(data.index < 30))
    whole = fvr.select("y ~ a + b", data, family="poisson")
    imputed = fvr.select("y ~ a + b", with_gaps, family="poisson", missing="impute", rng=0)
    np.testing.assert_allclose(imputed.conf_int(), whole.conf_int(), atol=0.03)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("family", FAMILIES)
def test_an_interval_holds_the_plain_one_and_ignores_units(family, seed):
    case = problem(family, WEIGHTED._replace(seed=seed))
    found = case.model(fvr.Stepwise).search()
    table, plain = found.to_frame(), np.asarray(found.results.conf_int())
    assert (table["lower"] <= plain[:, 0] + 1e-9).all()
    assert (table["upper"] >= plain[:, 1] - 1e-9).all()
    case.frame["d"] = 1e9 - 1e4 * case.frame["d"]
    other = case.model(fvr.Stepwise).search().to_frame().loc["d"]
    expected = table.loc["d", ["upper", "lower", "std_coef", "vif"]] * [-1e-4, -1e-4, -1, 1]
    found = other[["lower", "upper", "std_coef", "vif"]]
    np.testing.assert_allclose(found.tolist(), expected.tolist(), rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_columns_of_the_table_also_for_an_empty_model(family):
    columns = ["term", "coef", "std_err", "lower", "upper", "std_coef", "vif", "chance"]
    if family != "gaussian":
        columns += ["ratio", "ratio_lower", "ratio_upper"]
    chosen = problem(family).model(fvr.Stepwise).fit().select(0)
    assert chosen.to_frame().columns.tolist() == columns
    assert len(chosen.to_frame()) == len(chosen.conf_int()) == (family != "cox")
    assert chosen.credible_sets().shape == (0, 4)


@pytest.mark.parametrize("length", [2, 14, 60])
@pytest.mark.parametrize("family", FAMILIES)
def test_summaries_show_the_intervals_within_80_columns(family, length):
    case = problem(family, n=300)
    names = {name: name * length for name in "abcdf"}
    data = case.frame.assign(a=case.frame["a"] * 1e-7).rename(columns=names)
    formula = f"{case.response} ~ {' + '.join(names.values())}"
    model = fvr.Stepwise.from_formula(formula, data, family=family, include=names["d"])
    splits = fvr.FVR.from_formula(formula, data, family=family).fit(n_splits=5, rng=0)
    for chosen in model.fit().select(), model.search(), splits.select(0.5):
        text = str(chosen.summary())
        assert max(map(len, text.splitlines())) <= 80
        assert "95% interval" in text
        assert "approximate" in text
        assert " to " in chosen.summary().as_html()


def test_a_bad_level_is_refused(diabetes):
    chosen = fvr.select("y ~ .", diabetes)
    with pytest.raises(ValueError, match="alpha must lie strictly between"):
        chosen.conf_int(95)
    with pytest.raises(ValueError, match="level must lie strictly between"):
        chosen.credible_sets(1)


@pytest.mark.parametrize("groups", [None, np.arange(120) // 3], ids=["rows", "groups"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_scale_of_the_weights_leaves_the_intervals_alone(family, groups):
    case = problem(family, WEIGHTED)
    formula, weights = f"{case.response} ~ a + b + d{case.extras}", case.frame["w"]
    shares, thousands = (
        fvr.select(formula, case.frame, 0.5, family=family, weights=scaled, groups=groups)
        for scaled in (weights / weights.sum(), 1000 * weights)
    )
    assert shares.size
    pd.testing.assert_frame_equal(shares.conf_int(), thousands.conf_int(), rtol=1e-4)
