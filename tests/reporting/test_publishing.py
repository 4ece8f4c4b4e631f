"""The plot of the coefficients, the plot of a validation, and the paragraph."""

import numpy as np
import pytest
from family_problems import FAMILIES, WEIGHTED, problem
from numpy.testing import assert_allclose

import fvr


def assert_within_figure(figure):
    figure.draw_without_rendering()
    ax = figure.axes[-1]
    for text in (*ax.texts, *ax.get_yticklabels()):
        corners = text.get_window_extent().corners()
        assert all(figure.bbox.padded(1).contains(*corner) for corner in corners)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_plot_draws_and_prints_the_table(family):
    chosen = problem(family).model(fvr.Stepwise).search("backward", 0)
    ax, table = (
        chosen.plot_coefficients(alpha=0.1),
        chosen.to_frame(0.1).drop("Intercept", errors="ignore"),
    )
    ends = np.array([segment[:, 0] for segment in ax.collections[0].get_segments()])
    if family == "gaussian":
        assert_allclose(ends, table[["lower", "upper"]].mul(table.std_coef / table.coef, axis=0))
    else:
        assert_allclose(ends, table[["ratio_lower", "ratio_upper"]])
        assert ax.get_xscale() == "log"
    assert [label.get_text() for label in ax.get_yticklabels()] == table.index.tolist()
    printed = [float(text.get_text().split()[0]) for text in ax.texts[:-1]]
    assert_allclose(printed, table.get("ratio", table.coef), rtol=5e-3)
    assert "90% interval" in ax.texts[-1].get_text()
    assert_within_figure(ax.figure)


def test_plots_take_markup_separation_and_empty_models():
    frame = problem("binomial").frame
    X = frame[["a", "b"]].assign(**{r"$\bad{$" + " long" * 20: frame.y * (frame.d > 1)})
    with pytest.warns(UserWarning, match="Separation"):
        separated = fvr.select(frame.y, X, include=list(X), family="binomial")
    assert separated.plot_coefficients().get_xlim()[1] < 100
    empty = fvr.select(frame.y, frame[["d"]], 1e-9, family="binomial")
    for chosen in separated, empty:
        assert_within_figure(chosen.plot_coefficients().figure)
        assert_within_figure(chosen.validate(3, 1, 2, rng=0).plot())
    assert "No term was selected" in empty.describe()


@pytest.mark.parametrize("family", FAMILIES)
def test_calibration_lies_near_the_diagonal_for_a_true_model(family):
    found = problem(family, WEIGHTED, 6000).model(fvr.Stepwise).search().validate(3, 1, 1, rng=0)
    predicted, observed = found.plot().axes[0].lines[1].get_data()
    assert len(predicted) == 10
    assert_allclose(observed, predicted, atol=0.08 * np.ptp(predicted))


def test_the_paragraph_has_the_settings_the_estimate_and_the_citation(diabetes):
    chosen = fvr.select("y ~ .", diabetes, 0.2, include="age", n_candidates=1200)
    text = chosen.describe()
    for part in (
        *("linear regression on 442 observations", "9 candidates, screened from 1,200"),
        *("rate of 0.2", "adjusted for age", "uninformative", "independent observations"),
        *(chosen.names[0], "arXiv:1302.2303", fvr.__version__),
    ):
        assert part in text
    assert "junk" not in text
    assert "\n" not in text


def test_the_paragraph_tells_of_searches_groups_and_gaps():
    case = problem("cox", WEIGHTED)
    found = case.model(fvr.Stepwise, groups=np.arange(120) // 3).search("forward", "pvalue")
    for part in "in 40 groups", "Efron's", "3 strata", "entry at p < 0.05", "independent groups":
        assert part in found.describe()
    assert "removal" not in found.describe()
    gaps = case.frame.assign(a=case.frame.a.mask(case.frame.index < 9))
    formula = "Surv(t, y) ~ a + b"
    assert "excluded 9 of 120" in fvr.select(formula, gaps, missing="drop").describe()
    imputed = fvr.select(formula, gaps, missing="impute", n_imputations=3, rng=0)
    assert "imputed 3 times" in imputed.describe()
