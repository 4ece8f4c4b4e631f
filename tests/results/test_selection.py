"""`fvr.select` and the direct estimate, as users meet them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import fvr


def words(summary):
    return " ".join(str(summary).split())


def test_select_is_the_path_and_then_its_choice(diabetes):
    options = {"include": "age", "weights": 1 / diabetes["bmi"], "terms": {"fat": ["s1", "s2"]}}
    chosen = fvr.select("y ~ .", diabetes, 0.2, max_steps=7, n_candidates=12, **options)
    model = fvr.Stepwise(diabetes["y"], diabetes.drop(columns="y"), **options)
    pd.testing.assert_series_equal(chosen.chance, model.fit(7).select(0.2, 12).chance)
    assert list(chosen.chance.index) == list(chosen.stand_ins) == chosen.names
    assert chosen.chance.is_monotonic_increasing
    formula = "y ~ age + " + " + ".join(chosen.names).replace("fat", "s1 + s2")
    expected = smf.wls(formula, diabetes, weights=options["weights"]).fit()
    pd.testing.assert_series_equal(chosen.results.params, expected.params)
    np.testing.assert_allclose(chosen.predict(diabetes[:3]), expected.fittedvalues[:3])


def test_the_summary_tells_what_to_act_on(diabetes):
    summary = fvr.select("y ~ . - sex + C(sex)", diabetes, include="age").summary()
    text = words(summary)
    assert max(map(len, str(summary).splitlines())) <= 78
    assert "forced" in text
    assert "C(sex) 0.008 none C(sex)[T.2] -21.555" in text
    assert "s4, s3" in text
    assert "about 0.4% of the chosen terms" in text
    assert "The best term left out is s4, with chance 0.916" in text
    assert "AIC and BIC would keep 6 terms, with an estimated FVR of 0.004" in text
    assert "<td>s4, s3</td>" in summary._repr_html_()


def test_an_empty_model_says_what_to_try(diabetes):
    few = diabetes[:40]
    chosen = fvr.select("y ~ age + sex + s1 + s3", few, q=0.001)
    assert (chosen.names, chosen.fvr, chosen.stand_ins, len(chosen.chance)) == ([], 0, {}, 0)
    np.testing.assert_allclose(chosen.predict(few), few["y"].mean())
    advised = float(words(chosen.summary()).split("(q = ")[1].split()[0])
    assert fvr.select("y ~ age + sex + s1 + s3", few, q=advised).size
    assert len(chosen.plot().lines) == 2  # the best term left out, and the target


def test_the_plot_shows_the_chances_the_curve_and_the_target(diabetes):
    path = fvr.Stepwise.from_formula("y ~ .", diabetes).fit()
    ax = path.select().plot()
    chances, left_out, curve, target = (line.get_ydata() for line in ax.lines)
    np.testing.assert_array_equal(chances, path.select().chance)
    np.testing.assert_allclose(curve, path.select().chance.expanding().mean())
    assert (list(left_out), list(target)) == ([1], [0.1, 0.1])
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_a_limit_that_decided_is_named(diabetes):
    with pytest.warns(UserWarning, match="max_steps=2") as caught:
        assert "max_steps=2" in words(fvr.select("y ~ .", diabetes, max_steps=2).summary())
    assert caught[0].filename == __file__
    X = np.random.default_rng(0).standard_normal((8, 4))
    with pytest.warns(UserWarning, match="with 'x3' the model has 4 .* 10 rows, and there are 8"):
        assert fvr.select(X @ [1e6, 1e4, 1e2, 1], X, 0.3).size == 2
    with pytest.raises(ValueError, match="Too few rows for the first step"):
        fvr.select(X[:5, 0], X[:5, 1:])


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({"q": 2}, ValueError),
        ({"q": "0.1"}, TypeError),
        ({"n_candidates": 9}, ValueError),
        ({"n_candidates": 20.5}, ValueError),
        ({"n_candidates": "many"}, TypeError),
    ],
)
def test_bad_arguments_are_named(diabetes, keywords, error):
    with pytest.raises(error, match=f"^{next(iter(keywords))} "):
        fvr.select("y ~ .", diabetes, **keywords)


def test_split_results_show_the_direct_curve_beside_their_own(diabetes):
    results = fvr.FVR.from_formula("y ~ .", diabetes).fit(rng=0)
    path = fvr.Stepwise.from_formula("y ~ .", diabetes).fit()
    pd.testing.assert_series_equal(results.fvr_direct, path.fvr_direct)
    pd.testing.assert_series_equal(results.to_frame().iloc[:, -1], path.fvr_direct)
    pd.testing.assert_series_equal(results.fvr_incremental, results.fvr)
    pd.testing.assert_series_equal(results.select(0.1, "direct").chance, path.select().chance)
    chosen = results.select(0.3)
    assert list(chosen.chance.index) == list(chosen.stand_ins) == chosen.names
    assert chosen.chance.mean() == pytest.approx(path.fvr_direct[chosen.size])
    assert chosen.plot().lines


def test_split_results_say_when_their_choice_is_doubtful_or_small(diabetes):
    model = fvr.FVR.from_formula("y ~ .", diabetes)
    assert "within Monte Carlo error of q" in words(model.fit(rng=0).summary())
    settled = words(model.fit(n_splits=500, rng=0).summary())
    assert "within Monte Carlo" not in settled
    assert "keeps more terms" not in settled
    y, X = fvr.simulate.PAPER["contrast"].sample(0)
    note = f"The direct estimate keeps more terms at this q: {fvr.select(y, X).size}."
    assert note in words(fvr.FVR(y, X).fit(rng=0).summary())


def test_where_there_is_no_direct_estimate_asking_says_why(diabetes):
    results = fvr.FVR.from_formula("y ~ .", diabetes).fit(n_splits=3, rng=0, ordering="lasso")
    for ask in (
        lambda: results.fvr_direct,
        lambda: results.select(0.1, "direct"),
        lambda: results.path.select(),
        lambda: results.select().chance,
    ):
        with pytest.raises(ValueError, match="forward path"):
            ask()
    assert results.to_frame()["fvr_direct"].isna().all()
    assert "direct" not in str(results.summary()).lower()
    assert len(results.plot().lines) == 4


def test_every_term_may_be_forced(diabetes):
    chosen = fvr.select("y ~ bmi + bp", diabetes, include=["bmi", "bp"])
    assert chosen.size == 0
    assert list(chosen.results.params.index) == ["Intercept", "bmi", "bp"]
    assert "bmi" in str(chosen.summary())
