import numpy as np
import pandas as pd
import pytest

import fvr
from fvr import simulate
from fvr._cli import main
from fvr.simulate._run import _true_fvp

# Means of 1,000 replicates from an independent implementation, to two decimals.
COLUMNS = ["true_fdr", "true_fvr", "true_fvr_half", "fvr", "fvr_projected"]
PUBLISHED = [
    ("contrast", 10, [0.33, 0.03]),
    ("ideal", 6, [0.17, 0.00, 0.01, 0.02, 0.01]),
    ("ideal", 12, [0.51, 0.50, 0.50, 0.44, 0.52]),
    ("misordered", 5, [0.40, 0.40, 0.40, 0.27, 0.40]),
    ("many-signals", 1, [0.31, 0.00, 0.01, 0.12, 0.12]),
    ("many-signals", 20, [0.50, 0.50, 0.50, 0.39, 0.50]),
    ("noisy", 10, [0.31, 0.02, 0.19, 0.31, 0.28]),
]


def test_the_paper_command_reproduces_the_reference_values(tmp_path):
    assert main(["paper", "--out", str(tmp_path / "out")]) == 0
    assert len(list(tmp_path.glob("out/*.png"))) == 6
    for setting, size, values in PUBLISHED:
        row = pd.read_csv(tmp_path / f"out/{setting}.csv", index_col="size").loc[size]
        for name, value in zip(COLUMNS, values, strict=False):
            assert abs(row[name] - value) <= 3.5 * row[name + "_se"] + 0.005, (setting, size, name)


def test_true_curves_equal_the_definition_at_each_size():
    design = simulate.block_design(50, 4, 3, 2, 1.0)
    path = np.random.default_rng(0).permutation(12)
    expected = [
        fvr.false_selections(path[:k], design.beta, cov=design.cov).projected for k in range(1, 13)
    ]
    np.testing.assert_allclose(_true_fvp(design._truth, path), expected, atol=1e-15)
    assert len(set(expected)) > 3


def test_one_seed_gives_one_result_and_keywords_reach_the_fit():
    design = simulate.PAPER["ideal"]
    frames = [
        simulate.run(design, n_replicates=7, rng=1, n_jobs=n_jobs, max_steps=4).to_frame()
        for n_jobs in (1, 3)
    ]
    assert frames[0].equals(frames[1])
    assert len(frames[0]) == 4


@pytest.mark.parametrize("errors", ["gaussian", "heavy-tailed", "unequal"])
def test_samples_have_the_covariance_and_noise_asked_for(errors):
    cov = np.array([[4, 1, 4], [1, 1, 1], [4, 1, 4]])
    y, X = simulate.Design(200_000, [1, -1, 0], cov, 0.5, errors).sample(0)
    np.testing.assert_allclose(np.cov(X.T), cov, atol=0.05)
    assert np.std(y - X[:, 0] + X[:, 1]) == pytest.approx(0.5, rel=0.05)


def test_selection_by_the_projected_estimate_holds_its_level():
    results = simulate.run(simulate.PAPER["many-signals"], n_replicates=60, rng=0, max_steps=25)
    table = results.selection(0.2)
    assert table.true_fvr["projected"] < 0.2 < table.true_fvr["incremental"]
    assert table.not_false["projected"] == pytest.approx(10, abs=0.1)
    assert len(results.plot().lines) == 7


def test_the_direct_row_is_what_select_would_have_chosen(monkeypatch):
    design, drawn = simulate.PAPER["contrast"], []
    sample = design.sample
    monkeypatch.setattr(design, "sample", lambda rng: drawn.append(sample(rng)) or drawn[-1])
    results = simulate.run(design, n_replicates=5, rng=0, n_jobs=1, n_splits=2)
    for q in 0.05, 0.3:
        choices = [[int(name[1:]) - 1 for name in fvr.select(*data, q).names] for data in drawn]
        rates = [fvr.false_selections(c, design.beta, cov=design.cov).projected for c in choices]
        row = results.selection(q).loc["direct"]
        assert [row["size"], row["true_fvr"]] == pytest.approx(
            [np.mean(list(map(len, choices))), np.mean(rates)]
        )


@pytest.mark.parametrize(
    ("family", "keywords"),
    [
        ("binomial", {"intercept": -1}),
        ("poisson", {"intercept": 0.5, "overdispersion": 0.5}),
        ("cox", {"censoring": 2}),
    ],
)
def test_other_families(family, keywords):
    y, X = simulate.Design(8000, [0.5, 0, -0.3], family=family, **keywords).sample(0)
    fit = fvr.Stepwise(y, X, family=family).fit().refit(2)
    expected = [keywords["intercept"]] if family != "cox" else []
    np.testing.assert_allclose(fit.params, [*expected, 0.5, -0.3], atol=0.06)
    if family == "poisson":
        excess = ((y - fit.mu) ** 2 - fit.mu).sum() / (fit.mu**2).sum()
        assert excess == pytest.approx(0.5, abs=0.1)

    design = simulate.Design(200, [1, 0, 0, 0], family=family, **keywords)
    results = simulate.run(design, n_replicates=4, n_splits=4, rng=0, n_jobs=1)
    assert results.to_frame()["true_fvr"].tolist() == pytest.approx([0, 1 / 2, 2 / 3, 3 / 4])
    assert results.selection().loc["direct", "not_false"] == pytest.approx(1)


def test_an_option_of_another_family():
    with pytest.raises(ValueError, match="censoring is for family='cox'"):
        simulate.Design(50, [1], family="poisson", censoring=1)


def test_a_replicate_with_too_few_events_is_named():
    design = fvr.simulate.Design(40, [0.6, 0, 0], family="binomial", intercept=-3)
    with pytest.raises(ValueError, match=r"In replicate \d: Too few events.*Add rows"):
        fvr.simulate.run(design, n_replicates=10, rng=0, n_splits=4, n_jobs=1)
