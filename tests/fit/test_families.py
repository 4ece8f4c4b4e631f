"""Paths and estimates of logistic, Poisson and Cox models, against a slow oracle and R."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from family_problems import BY_NAME, LIKELIHOODS, TERMS, WEIGHTED, problem
from oracle import halves
from scipy import linalg, stats

import fvr

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")
CASES = [(family, name) for family in LIKELIHOODS for name in ("plain", "weighted")]
CASES.append(("binomial", "trials"))
each_case = pytest.mark.parametrize(("family", "name"), CASES)


@each_case
def test_the_path_goes_by_aic(family, name):
    case = problem(family, BY_NAME[name])
    path, order = case.model(fvr.Stepwise).fit(), case.oracle.order(6)
    assert path.order == [TERMS[term] for term in order]
    fits = [case.oracle.fit(order[:size]) for size in range(len(order) + 1)]
    logliks = np.array([fit.loglik for fit in fits])
    np.testing.assert_allclose(np.diff(path.deviance), -2 * np.diff(logliks), atol=1e-8)
    np.testing.assert_allclose(path.refit(3).params, fits[3].coef, atol=1e-8)
    np.testing.assert_allclose(path.refit(3).bse, np.sqrt(fits[3].cov.diagonal()), atol=1e-8)


@each_case
def test_criteria_and_predictions_are_those_of_r(r, family, name):
    case = problem(family, BY_NAME[name])
    chosen = case.model(fvr.Stepwise).search(start="all", max_steps=0)
    formula = f"{case.response} ~ {' + '.join(TERMS)}{case.extras}"
    fit = "coxph(f, d, weights = w)" if family == "cox" else f"glm(f, {family}, d, weights = w)"
    expected = r(
        f"""library(survival); d <- as.data.frame(data); f <- {formula}; fit <- {fit}
        eta <- model.matrix(fit) %*% coef(fit) + d$o
        c(AIC(fit), BIC(fit), if (inherits(fit, "glm")) fitted(fit) else exp(eta))""",
        data={
            name: values.tolist() if name == "f" else values.to_numpy(float)
            for name, values in case.frame.items()
        },
    )
    path = case.model(fvr.Stepwise).fit()
    np.testing.assert_allclose([path.aic.iloc[-1], path.bic.iloc[-1]], expected[:2], rtol=1e-9)
    np.testing.assert_allclose(chosen.predict(case.frame), expected[2:], rtol=1e-6)


@each_case
def test_the_split_estimates(family, name):
    grouped = name == "weighted"
    case, steps = problem(family, BY_NAME[name]), 3
    groups = np.arange(120) // 3 if grouped else None
    splits = [[np.flatnonzero(np.isin(np.arange(120) // 3, g)) for g in h] for h in halves(40, 2)]
    results = case.model(fvr.FVR).fit(steps, splits=splits, groups=groups)
    incremental, projected = [], []
    for number, (train, test) in enumerate(splits):
        order = case.oracle.on(train).order(steps, shortlist=1)
        assert results.split_orders[number].tolist() == order
        held_out, labels = case.testing.on(test), groups[test] if grouped else None
        fits = [held_out.fit(order[:size], firth=True) for size in range(1, steps + 1)]
        tests = [[fit.pvalue(t, labels) for t in order[: k + 1]] for k, fit in enumerate(fits)]
        last = np.array([pvalues[-1] for pvalues in tests])
        np.testing.assert_allclose(results.split_pvalues[number], last, atol=2e-5)
        incremental.append(2 * np.cumsum(last > 0.5) / np.arange(1, steps + 1))
        projected.append([2 * np.mean(np.array(pvalues) > 0.5) for pvalues in tests])
    np.testing.assert_allclose(results.fvr, np.minimum(np.mean(incremental, axis=0), 1))
    np.testing.assert_allclose(results.fvr_projected, np.minimum(np.mean(projected, axis=0), 1))


def by_wald(fit, terms, margins):
    """Backward elimination on one fit's quadratic approximation, strongest first."""
    coef, cov, owners, removed = fit.coef, fit.cov, fit.owners, []
    while left := [term for term in terms if term not in removed]:
        needed = {margin for term in left for margin in margins.get(term, ())}
        pvalues = {}
        for term in set(left) - needed:
            own = owners == term
            statistic = coef[own] @ linalg.solve(cov[np.ix_(own, own)], coef[own])
            pvalues[term] = stats.chi2.sf(statistic, own.sum())
        removed.append(max(pvalues, key=pvalues.get))
        own = owners == removed[-1]
        slopes = linalg.solve(cov[np.ix_(own, own)], cov[own]).T
        coef, cov = (coef - slopes @ coef[own])[~own], cov - slopes @ cov[own]
        cov, owners = cov[np.ix_(~own, ~own)], owners[~own]
    return removed[::-1]


@each_case
def test_the_chain_of_the_direct_estimate(family, name):
    case, size = problem(family, BY_NAME[name]), 4
    data, path = case.testing, case.model(fvr.Stepwise).fit()
    order, n = path.indices[:size].tolist(), len(data.y)

    def dispersion(fit):
        if family != "poisson" and name != "trials":
            return 1
        return max(1, data.weights @ ((data.y - fit.mean) ** 2 / fit.variance) / (n - fit.rank))

    def inflation(term):
        fit = data.fit(order[: order.index(term) + 1], firth=True)
        own = np.ix_(*[fit.owners == term] * 2)
        ratio = np.trace(linalg.solve(fit.cov[own], fit.sandwich(2)[own])) / len(own[0])
        at_risk = fit.sets[0].any(axis=0) if family == "cox" else np.ones(n, bool)
        return max(1, ratio * (1 - fit.leverage[at_risk].mean()) / dispersion(fit))

    chain = by_wald(data.fit(order, firth=True), order, data.margins)
    chains = path._record.chains
    assert [order[step] for step in chains.steps[size - 1, :size]] == chain
    fits = [data.fit(chain[:j], firth=True) for j in range(size + 1)]
    for j, (small, large) in enumerate(itertools.pairwise(fits)):
        if family == "cox":
            rows, columns = min(n, data.weights @ data.y), large.rank
        else:
            rows = min(n, data.weights @ large.variance * (4 if family == "binomial" else 1))
            columns = large.rank - 1
        statistic = 2 * (large.loglik - small.loglik) * (rows - columns) / rows
        statistic /= dispersion(large) * inflation(chain[j])
        surprisal = -stats.chi2.logsf(statistic, large.rank - small.rank)
        assert chains.surprisal[size - 1, j] == pytest.approx(surprisal, rel=1e-3, abs=1e-4)
        assert chains.df_resid[size - 1, j] == pytest.approx(rows - columns, rel=1e-5)


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_units_order_threads_and_pickling_change_nothing(family):
    case = problem(family, WEIGHTED, n=400)
    chosen, model = case.model(fvr.Stepwise).fit().select(), case.model(fvr.FVR)
    assert chosen.size > 1
    one, two = (model.fit(n_splits=6, rng=0, n_jobs=jobs).to_frame() for jobs in (1, 2))
    assert one.equals(two)
    reloaded = pickle.loads(pickle.dumps(chosen))
    assert str(reloaded.summary()) == str(chosen.summary())
    expected = chosen.predict(case.frame)

    case.frame = case.frame.sample(frac=1, random_state=0)
    case.frame = case.frame.assign(a=case.frame["a"] * -1e9, c=case.frame["c"] * 1e-3 + 1e3)
    other = case.model(fvr.Stepwise).fit().select()
    assert other.names == chosen.names
    np.testing.assert_allclose(other.chance, chosen.chance, rtol=1e-3)
    if family != "cox" or "c" not in chosen.names:
        np.testing.assert_allclose(other.predict(case.frame).sort_index(), expected, rtol=1e-6)


@pytest.mark.parametrize("family", LIKELIHOODS[:2])
def test_whole_weights_are_repeated_rows(family):
    case = problem(family, WEIGHTED)
    weighted = case.model(fvr.Stepwise).fit()
    case.frame = case.frame.loc[case.frame.index.repeat(case.frame["w"])].assign(w=1.0)
    repeated = case.model(fvr.Stepwise).fit()
    assert repeated.order == weighted.order
    np.testing.assert_allclose(repeated.aic, weighted.aic)


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_a_twin_is_a_stand_in(family):
    cov = [[1, 0.995, 0], [0.995, 1, 0], [0, 0, 1]]
    design = fvr.simulate.Design(300, [0.6, 0, 0], cov, family=family)
    chosen = fvr.select(*design.sample(1), family=family)
    assert chosen.stand_ins in ({"x1": ["x2"]}, {"x2": ["x1"]})


@pytest.mark.parametrize("name", ["plain", "weighted"])
def test_a_cox_outlier_that_dies_first_changes_nothing(name):
    """Its risk set has probability 1, so the fit is that of the other rows."""
    case = problem("cox", BY_NAME[name])
    expected = case.model(fvr.Stepwise).search(start=["a", "b", "f"], max_steps=0).results
    outliers = case.frame[:2].assign(a=[9999.0, 4000.0], t=[0.1, 0.2], y=1.0, w=1.0)
    case.frame = pd.concat([case.frame, outliers], ignore_index=True)
    found = case.model(fvr.Stepwise).search(start=["a", "b", "f"], max_steps=0)
    np.testing.assert_allclose(found.results.params, expected.params, rtol=1e-6)
    np.testing.assert_allclose(found.results.bse, expected.bse, rtol=1e-6)
    assert found.steps["deviance"][0] == pytest.approx(-2 * expected.llf, abs=1e-7)


def test_a_cox_outlier_may_be_tied_with_other_deaths():
    case = problem("cox")
    case.frame.loc[:2, ["t", "y"]] = 0.5, 1
    case.frame.loc[1, "o"] = 2000
    path = fvr.Stepwise.from_formula("Surv(t, y) ~ a + b + offset(o)", case.frame).fit()
    assert path.deviance[2] == pytest.approx(-2 * path.refit(2).llf, abs=1e-7)


@pytest.mark.parametrize("trials", [10**7, 10**9])
@pytest.mark.filterwarnings("ignore:Perfect separation")
def test_many_trials_do_not_blunt_a_search(trials):
    X = np.random.default_rng(0).standard_normal((30, 2))
    successes = np.round(trials / 100 + 0.036 * np.sqrt(trials) * X[:, 0])
    counts = np.column_stack([successes, trials - successes])
    fits = [
        sm.GLM(counts, columns, sm.families.Binomial()).fit()
        for columns in (np.ones(30), sm.add_constant(X[:, 0]))
    ]
    gain = fits[0].deviance - fits[1].deviance
    found = fvr.Stepwise(counts, X, family="binomial").search(criterion=gain - 0.01)
    assert found.names == ["x1"]
    assert found.steps["statistic"][1] == pytest.approx(gain, abs=1e-4)


@pytest.mark.filterwarnings("ignore:Separation")
@pytest.mark.parametrize("size", [999, 999_999])
@pytest.mark.parametrize(("family", "sign", "y"), [("binomial", 1, 1), ("poisson", -1, 0)])
def test_an_outlier_that_fits_does_not_hide_its_term(family, sign, y, size):
    case = problem(family, n=300)
    expected = case.model(fvr.Stepwise).search(start=["a", "b"], max_steps=0).chance
    case.frame.loc[300] = {**case.frame.iloc[0], "a": sign * size, "y": y}
    found = case.model(fvr.Stepwise).search(start=["a", "b"], max_steps=0).chance
    assert expected["a"] < 1e-3
    assert np.log(found["a"]) == pytest.approx(np.log(expected["a"]), rel=0.1)


@pytest.mark.parametrize("family", LIKELIHOODS)
def test_the_share_explained_ignores_the_scale_of_the_weights(family):
    case = problem(family)
    plain = case.model(fvr.Stepwise, weights=None).fit(1)
    assert plain.rsquared[1] == pytest.approx(1 - plain.deviance[1] / plain.deviance[0])
    for weight in 1 / 120, 1000:
        scaled = case.model(fvr.Stepwise, weights=np.full(120, weight)).fit(1)
        assert scaled.rsquared[1] == pytest.approx(plain.rsquared[1])


def test_nothing_of_a_constant_count_is_explained():
    X = np.random.default_rng(0).standard_normal((200, 2))
    found = fvr.Stepwise(np.full(200, 3), X, family="poisson").search("backward")
    assert found.steps["rsquared"].tolist() == [0, 0, 0]


@pytest.mark.parametrize("family", LIKELIHOODS)
@pytest.mark.filterwarnings("ignore:Separation")
def test_the_estimates_ignore_the_scale_of_the_weights(family):
    rng = np.random.default_rng(0)
    y, X = fvr.simulate.Design(250, [0.5, 0.5, 0, 0, 0, 0], family=family).sample(rng)
    X = np.column_stack([X, X[:, 0] + 0.1 * X[:, 2], rng.random((250, 4)) < 0.02])
    weights = rng.uniform(0.4, 1.6, 250)
    fits = [
        fvr.FVR(y, X, family=family, weights=scale * weights).fit(5, n_splits=3, rng=0)
        for scale in (1, 1 / 250, 5000)
    ]
    for fit in fits[1:]:
        np.testing.assert_allclose(fit.fvr_direct, fits[0].fvr_direct, rtol=1e-4)
        np.testing.assert_allclose(fit.split_pvalues, fits[0].split_pvalues, rtol=1e-4)
        assert fit.select(0.1, "direct").stand_ins == fits[0].select(0.1, "direct").stand_ins


@pytest.mark.filterwarnings("ignore:The counts in")
def test_rates_with_their_exposures_are_counts_with_an_offset():
    case = problem("poisson", WEIGHTED)
    y, X, exposure = case.frame["y"], case.frame[list("abcd")], 1e4 * np.exp(case.frame["o"])
    rates = fvr.select(y / exposure, X, family="poisson", weights=exposure)
    counts = fvr.select(y, X, family="poisson", offset=np.log(exposure))
    assert rates.names == counts.names != []
    np.testing.assert_allclose(rates.chance, counts.chance, rtol=1e-4)
