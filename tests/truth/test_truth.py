"""The three definitions of a false selection, and the graphs."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import fvr
from fvr._cli.paper import _example_graph


def proportions(*arguments, **keywords):
    result = fvr.false_selections(*arguments, **keywords)
    return result.marginal, result.full, result.projected


def test_eight_genes():
    genes = ["A", "B1", "B2", "B3", "C1", "C2", "C3", "D"]
    pathway = 0.95 + 0.05 * np.eye(3)
    cov = pd.DataFrame(block_diag(1, pathway, pathway, 1), genes, genes)
    beta = pd.Series([1, 1, 0, 0, 0, 0, 0, 0], genes)[::-1]

    first = fvr.false_selections(["A", "B2", "C1"], beta, cov=cov)
    assert first.marginal_false == first.projected_false == ["C1"]
    assert first.full_false == ["B2", "C1"]
    second = fvr.false_selections(["A", "B1", "B2", "D"], beta, cov=cov)
    assert second.marginal_false == ["D"]
    assert second.full_false == second.projected_false == ["B2", "D"]
    assert second.to_frame().loc["B2"].tolist() == [False, True, True]


# Variable 3 is the signal itself, 1 and 2 span it, and 4 is orthogonal to it.
FOUR = np.array([[1, 1, 1, 0], [1, -1, 0, 0], [0, 0, 0, 1]])


@pytest.mark.parametrize(
    ("selected", "expected"),
    [
        ([2], (0, 0, 0)),
        ([0, 1], (0, 1, 0)),
        ([2, 3], (1 / 2, 1 / 2, 1 / 2)),
        ([0, 1, 2], (0, 2 / 3, 2 / 3)),
        ([], (0, 0, 0)),
    ],
)
@pytest.mark.parametrize("units", [np.ones(4), np.array([1e-30, 1e12, 1e25, 3e-9])])
def test_table_of_four_selections(selected, expected, units):
    exog, beta = FOUR * units, np.array([0, 0, 1, 0]) / units
    assert proportions(selected, beta, exog=exog) == expected
    assert proportions(selected, beta, cov=exog.T @ exog) == expected


def test_an_unselected_variable_flips_the_full_model_proportion():
    cov = np.array([[1, 0, 0.6], [0, 1, 0.6], [0.6, 0.6, 1]])
    assert proportions([0, 1], [0.6, 0.6], cov=cov[:2, :2]) == (0, 0, 0)
    assert proportions([0, 1], [0, 0, 1], cov=cov) == (0, 1, 0)


def test_a_constant_column_is_the_intercept():
    exog = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert proportions([1], [1, 0], exog=exog) == (0, 1, 0)
    assert proportions([1], [1, 0, 5], exog=np.c_[exog, np.ones(4)]) == (1, 1, 1)


def test_small_effects_and_near_twins_are_not_zero():
    assert proportions([0, 1], [1, 1e-8], cov=np.eye(2)) == (0, 0, 0)
    twins = [[1, 1 - 1e-10], [1 - 1e-10, 1]]
    assert proportions([0, 1], [1, 0], cov=twins) == (0, 0.5, 0.5)
    assert proportions([0, 1], [1, 1], cov=twins) == (0, 0, 0)


@given(seed=st.integers(0, 10**6))
def test_the_sparsest_projection_equals_a_search_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    exog = rng.standard_normal((9, 5)) @ rng.choice([0, 0, 0, 1, -1, 2], (5, 9))
    beta, selected = rng.choice([0, 0, 1, -1], 9), rng.permutation(9)[:7]

    def fitted(columns):
        return exog[:, columns] @ np.linalg.lstsq(exog[:, columns], exog @ beta, rcond=1e-10)[0]

    subsets = (list(c) for k in range(8) for c in itertools.combinations(selected, k))
    whole = fitted(selected)
    sparsest = next(subset for subset in subsets if np.allclose(fitted(subset), whole, atol=1e-9))
    result = fvr.false_selections(selected, beta, exog=exog)
    assert len(result.projected_false) == 7 - len(sparsest)
    kept = [j for j in selected if j not in result.projected_false]
    np.testing.assert_allclose(fitted(kept), whole, atol=1e-9)


def test_many_small_dependent_groups_are_searched_and_one_huge_one_refused():
    rng = np.random.default_rng(0)
    exog = np.repeat(rng.standard_normal((60, 30)), 2, axis=1)
    assert fvr.false_selections(range(60), np.ones(60), exog=exog).projected == 0.5
    with pytest.raises(ValueError, match="up to 20"):
        fvr.false_selections(range(200), np.ones(200), exog=rng.standard_normal((30, 200)))


@pytest.mark.parametrize(
    ("selected", "keywords", "message"),
    [
        ([0], {}, "exactly one"),
        ([2], {"cov": np.eye(2)}, "2 variables"),
        ([0, 0], {"cov": np.eye(2)}, "twice"),
        (["a"], {"cov": np.eye(2)}, "no names"),
        ([0], {"cov": np.eye(3)}, "3 columns"),
        ([0], {"cov": [[1, 2], [2, 1]]}, "semi-definite"),
        ([0], {"cov": [[1, 0.5], [0, 1]]}, "symmetric"),
        ([0], {"exog": [[1, np.nan]]}, "missing"),
    ],
)
def test_bad_input(selected, keywords, message):
    with pytest.raises(ValueError, match=message):
        fvr.false_selections(selected, [1, 0], **keywords)


def test_graph_with_proportions_of_a_quarter_three_quarters_and_a_half():
    graph, selected = _example_graph(), ["x2", "x3", "x5", "x7"]
    beta = [1, 0, 1, 0, 0, 0, 0, 0]
    assert proportions(selected, beta, cov=graph.cov.iloc[:-1, :-1]) == (1 / 4, 3 / 4, 1 / 2)
    assert [a for a, b in graph.edges if b == "y"] == ["x1", "x3"]
    assert [a for a, b in graph.induced(selected).edges if b == "y"] == ["x2", "x3"]
    left, right = graph.plot(selected)
    assert "3/4" in left.get_title()
    assert "1/4" in left.get_title()
    assert "2/4" in right.get_title()


@given(seed=st.integers(0, 10**6))
def test_edges_are_the_nonzeros_of_the_inverse_covariance(seed):
    rng = np.random.default_rng(seed)
    links = np.triu(rng.choice([0, 0, 0, 1], (6, 6)) * rng.uniform(0.1, 0.19, (6, 6)), 1)
    cov, beta = np.linalg.inv(np.eye(6) - links - links.T), rng.choice([0, 0, 1.3], 6)
    graph = fvr.DependenceGraph(beta, cov, noise=0.7)
    assert graph.cov.loc["y", "y"] == pytest.approx(beta @ cov @ beta + 0.49)
    for nodes, part in ([*range(7)], graph), ([4, 0, 2, 6], graph.induced([4, 0, 2])):
        marginal = graph.cov.iloc[nodes, nodes]
        np.testing.assert_allclose(part.cov, marginal, atol=1e-12)
        expected = np.abs(np.linalg.inv(marginal)) > 1e-11
        np.testing.assert_array_equal(part.adjacency, expected & ~np.eye(len(nodes), dtype=bool))


def test_the_true_model_has_no_false_term_however_ill_conditioned():
    powers = np.linspace(2000, 2020, 50)[:, None] ** np.arange(4)
    assert fvr.false_selections([1, 2, 3], [0, 1, 1e-3, 1e-6], exog=powers).projected == 0


def test_whole_number_labels_are_positions():
    beta = pd.Series([1.0, 0, 0]).sort_values()
    assert fvr.false_selections([0], beta, cov=pd.DataFrame(np.eye(3))).full == 0
