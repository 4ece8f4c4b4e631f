"""Selection on several imputations: against refits, R's mice, and in each form of input."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from direct_oracle import DirectOracle
from family_problems import FAMILIES, TERMS, WEIGHTED, problem
from oracle import Oracle, columns_of, dummies

import fvr

pytestmark = pytest.mark.filterwarnings("ignore:The limit of the path")


def words(results):
    return " ".join(str(results.summary()).split())


def versions(frame, count=4, columns=("a", "b", "f")):
    """Each takes a quarter of the values of some columns from other rows."""
    rng, tables = np.random.default_rng(0), [frame.copy() for _ in range(count)]
    for name in columns:
        gaps = frame.index[rng.random(len(frame)) < 0.25]
        for table in tables:
            table.loc[gaps, name] = rng.choice(frame[name], len(gaps))
    return tables


@pytest.fixture
def tables():
    return versions(problem("gaussian").frame[[*"abcdfy"]])


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("n", [40, 120])
def test_equal_to_the_oracle(n, weighted, grouped):
    frame = problem("gaussian", WEIGHTED, n).frame
    frame.loc[0, "a"] = 25
    tables, groups = versions(frame), np.arange(n) % 13 if grouped else None
    weights = frame["w"].to_numpy() if weighted else None
    sets = []
    for table in tables:
        blocks = [*columns_of(table[[*"abcd"]]), dummies(table["f"])[:, 1:]]
        blocks.append(blocks[0] * blocks[1])
        sets.append(Oracle(table["y"].to_numpy(), blocks, weights, (3,), {5: (0, 1)}))
    slow = DirectOracle(*sets, groups=groups)
    for q in 0.05, 0.5:
        options = {"include": "d", "weights": weights, "groups": groups}
        chosen, expected = (
            fvr.select(f"y ~ {' + '.join(TERMS)}", tables, q, **options),
            slow.select(q),
        )
        assert chosen.names == [TERMS[term] for term in expected.terms]
        np.testing.assert_allclose(chosen.chance, expected.chance, rtol=0, atol=1e-8)
    np.testing.assert_allclose(chosen._record.path.direct_curve(), slow.curve, rtol=0, atol=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_equal_imputations_give_the_answer_of_one(family):
    case = problem(family, WEIGHTED)
    formula, options = f"{case.response} ~ a + b + c + f{case.extras}", {"weights": "w"}
    one = fvr.select(formula, case.frame, family=family, **options)
    several = fvr.select(formula, [case.frame] * 3, family=family, **options)
    # A term's residual df are capped at those that it had as it entered, which may be a few less.
    slack = 0.05 if family == "gaussian" else 1e-4
    pd.testing.assert_series_equal(several.chance, one.chance, rtol=slack)
    pd.testing.assert_series_equal(several.results.bse, one.results.bse)
    pd.testing.assert_series_equal(several.predict(case.frame), one.predict(case.frame))


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@pytest.mark.parametrize("count", [3, 5, 7])
def test_a_very_strong_term_without_gaps_is_chosen(family, count):
    """Its coefficient varies between the imputations by rounding alone, so its df are vast."""
    case = problem(family, n=20_000)
    tables = versions(case.frame, count, columns=["d"])
    chosen = fvr.select(f"{case.response} ~ a + b + c + d + f", tables, 0.01, family=family)
    assert {"a", "b", "f"} <= set(chosen.names)


R_POOL = """
library(survival)
long <- data.frame(y, a, b, t, f = factor(f), m)
fits <- lapply(split(long, m), function(data) switch(kind,
  gaussian = lm(y ~ a + b + f, data),
  cox = coxph(Surv(t, y) ~ a + b + f, data),
  glm(y ~ a + b + f, kind, data, control = list(epsilon = 1e-14))
))
pooled <- mice::pool(mice::as.mira(fits))
c(unlist(pooled$pooled[c("estimate", "t", "df", "fmi")]), summary(pooled)$p.value)
"""


@pytest.mark.parametrize("family", FAMILIES)
def test_the_pooled_fit_is_that_of_mice(family, r):
    case = problem(family)
    tables = versions(case.frame)
    chosen = fvr.select(
        f"{case.response} ~ a + b + f", tables, 1, family=family, include=["a", "b"]
    )
    long = pd.concat(tables).assign(m=np.repeat(range(4), 120))
    long["f"] = pd.Categorical(long["f"]).codes
    values = {name: long.get(name, long["y"]).to_numpy(float) for name in "yabtfm"}
    fit, expected = chosen.results, np.reshape(r(R_POOL, kind=family, **values), (5, -1))
    found = [fit.params, fit.bse**2, fit.df, fit.frac_miss_info, fit.pvalues]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    np.testing.assert_allclose(fit.params, np.mean([own.params for own in fit.fits], axis=0))
    np.testing.assert_allclose(chosen.anova()["pvalue"][:2], fit.pvalues[["a", "b"]])


def test_predictions_use_the_pooled_coefficients(tables):
    chosen = fvr.select("y ~ a + b", tables, include=["a"])
    params, new = chosen.results.params, tables[0][:5]
    expected = params["Intercept"] + new[["a", "b"]] @ params[["a", "b"]]
    for subject in chosen, chosen.results, pickle.loads(pickle.dumps(chosen)):
        np.testing.assert_allclose(subject.predict(new), expected)
    assert "Imputations: 4" in words(chosen)
    assert "missing: the share of the information" in words(chosen.results)


def with_original(tables):
    differs = (tables[0] != tables[1]) | (tables[0] != tables[2]) | (tables[0] != tables[3])
    return [tables[0].mask(differs), *tables]


def long_forms(tables):
    numbered = list(enumerate(with_original(tables)))
    spss = pd.concat([table.assign(Imputation_=m) for m, table in numbered], ignore_index=True)
    lacks = numbered[0][1].isna().any(axis=1)
    flong = pd.concat([t.assign(_mi_m=m, _mi_id=t.index, _mi_miss=lacks) for m, t in numbered])
    mice = spss[120:].rename(columns={"Imputation_": ".imp"}).assign(**{".id": [*range(120)] * 4})
    return {
        "SPSS": (spss, "Imputation_"),
        "SPSS, sorted by case": (spss.iloc[np.arange(600).reshape(5, -1).T.ravel()], "Imputation_"),
        "Stata flong": (flong.sample(frac=1, random_state=0), "_mi_m"),
        "Stata mlong": (flong[(flong["_mi_m"] == 0) | flong["_mi_miss"]], "_mi_m"),
        "mice": (mice, ".imp"),
    }


@pytest.mark.parametrize(
    "form", ["SPSS", "SPSS, sorted by case", "Stata flong", "Stata mlong", "mice"]
)
def test_a_long_table_gives_the_answer_of_the_list(tables, form):
    long, column = long_forms(tables)[form]
    chosen, expected = fvr.select("y ~ .", long, imputation=column), fvr.select("y ~ .", tables)
    pd.testing.assert_series_equal(chosen.chance, expected.chance)
    pd.testing.assert_series_equal(chosen.results.bse, expected.results.bse)
    assert ("Values imputed" in words(chosen)) == (form != "mice")
    assert "weight zero" not in words(chosen)


def test_lists_of_arrays_and_of_other_frames(tables):
    numbers = [table[[*"abcd"]] for table in tables]
    y, expected = tables[0]["y"], fvr.select(tables[0]["y"], numbers).chance.to_numpy()
    for endog, exog in (
        (y.to_numpy(), [table.to_numpy() for table in numbers]),
        ([y] * 4, tuple(numbers)),
        (y, [pl.from_pandas(table) for table in numbers]),
        (y, [numbers[0], *(table.iloc[:, ::-1] for table in numbers[1:])]),
    ):
        np.testing.assert_allclose(fvr.select(endog, exog).chance, expected)
    as_rows = fvr.select(y.tolist(), numbers[0].to_numpy().tolist())
    assert as_rows.results.nobs == 120


def test_counts_combine_with_imputations(tables):
    counts = 1 + np.arange(120) % 3
    found = fvr.select("y ~ .", tables, freq_weights=counts)
    expected = fvr.select("y ~ .", [table.loc[table.index.repeat(counts)] for table in tables])
    pd.testing.assert_series_equal(found.chance, expected.chance)
    pd.testing.assert_series_equal(found.results.pvalues, expected.results.pvalues)


def test_a_row_that_is_incomplete_in_one_imputation_goes_from_all(tables):
    tables[2].loc[7, "c"] = np.nan
    with pytest.raises(ValueError, match="'c' has a missing value in row 7 of imputation 3"):
        fvr.select("y ~ .", tables)
    expected = fvr.select("y ~ .", [table.drop(index=7) for table in tables])
    pd.testing.assert_series_equal(
        fvr.select("y ~ .", tables, missing="drop").chance, expected.chance
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[1:], "Imputation 2 differs from the first in its rows: it has 119"),
        (lambda t: t.drop(columns="c"), "in its columns: only one of the two has 'c'"),
        (lambda t: t[::-1], "in the labels of its rows"),
        (lambda t: t.assign(c="high"), "'c' holds numbers in some imputations"),
    ],
    ids=["rows", "columns", "labels", "types"],
)
def test_tables_that_differ_are_refused(tables, change, message):
    with pytest.raises(ValueError, match=message):
        fvr.select("y ~ .", [tables[0], change(tables[1])])


def test_what_is_not_built_is_refused_by_name(tables):
    long = long_forms(tables)["SPSS"][0]
    for message, call in {
        "At least two imputations": lambda: fvr.select("y ~ .", tables[:1]),
        "Imputation 4 differs": lambda: fvr.select("y ~ .", long[:-1], imputation="Imputation_"),
        "two ways": lambda: fvr.select("y ~ .", tables, missing="impute"),
        "fvr.select alone": lambda: fvr.Stepwise.from_formula("y ~ .", tables),
        "'impute' is for": lambda: fvr.FVR.from_formula("y ~ .", tables[0], missing="impute"),
        "in memory": lambda: fvr.select("y ~ .", dd.from_pandas(long, 2), imputation="Imputation_"),
        "does not go with imputations": lambda: fvr.select("y ~ np.cumsum(a)", tables),
        "n_imputations applies": lambda: fvr.select("y ~ .", tables, n_imputations=5),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
