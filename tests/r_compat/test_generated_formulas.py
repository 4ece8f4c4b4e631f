"""Generated formulas: the model matrices of fvr and R_compat are R's, and slips are refused."""

import os
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from formula_grammar import Grammar, gappy_data, mangled

import fvr
from R_compat import lm
from R_compat._language.model_matrix import ModelMatrix

SEEDS = range(60 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 1)

MODEL_IN_R = """
for (name in c("y", "a", "x.1", "k")) assign(name, replace(get(name), is.nan(get(name)), NA))
data <- data.frame(y, a, b, x.1, k, t = as.logical(t), f = texts[f],
                   g = factor(g, c(30, 20, 10)), h = texts[h])
scope <- new.env()
scope$bs <- splines::bs
if (as_fvr) {  # the differences that docs/formulas.md lists
  data$t <- as.numeric(data$t)
  scope$I <- function(x) x + 0
  scope$`&` <- function(x, y) x * y != 0
  scope$`|` <- function(x, y) abs(x) + abs(y) != 0
}
tryCatch({
  model <- terms(as.formula(text, scope), data = data)
  frame <- model.frame(model, data, na.action = na.pass)
  used <- seq_along(frame) == 1 | !as_fvr
  if (length(labels(model))) used <- used | rowSums(attr(model, "factors")) > 0
  rows <- which(complete.cases(frame[used]))
  frame <- frame[rows, , drop = FALSE]
  frame[] <- lapply(frame, function(x) if (is.character(x) || is.factor(x)) factor(x) else x)
  frame[!used] <- 0
  if (as_fvr && "poly(b, 2)" %in% names(frame)) frame[["poly(b, 2)"]] <- poly(b[rows], 2)
  coded <- model.matrix(model, frame)
  attr(model, "factors")[attr(model, "factors") == 1] <- 2L
  list(rows = rows - 1, response = as.numeric(frame[[1]]), terms = length(labels(model)),
       coded = coded, every_level = model.matrix(model, frame))
}, error = function(e) list(refusal = conditionMessage(e)))
"""
ONLY_R_COMPAT = {
    "numbers": [
        *("ifelse(<<truth>>, <<number>>, 1)", "pmax(<<number>>, a)", "<<number>> %% 1.7"),
        *(
            "median(a, na.rm = TRUE) * b",
            "as.numeric(as.character(g))",
            "floor(log(k * 500, 10))",
        ),
        *("as.numeric(ifelse(t, h, '5'))", "as.numeric(factor(h))", "(b %/% 0.7)", "mean(b) * a"),
    ],
    "truths": ["k %in% c(1, 3)", "t %in% c(TRUE, 5)", "t %in% c(TRUE)", "f %in% 'p'", "k == '2'"],
    "variables": ["scale(<<number>>)", "ordered(k)", "relevel(g, '10')", "ifelse(t, 'u', f)"],
}


def model_in_r(r, text, data, as_fvr):
    texts = sorted({*data["f"].dropna(), *data["h"].dropna()})
    codes = {name: data[name].map({t: i for i, t in enumerate(texts, 1)}) for name in "fh"}
    columns = {name: values.astype(float) for name, values in {**data, **codes}.items()}
    return r(MODEL_IN_R, text=text, texts=texts, as_fvr=float(as_fvr), **columns)


def model_in_fvr(text, data):
    design = fvr.Stepwise.from_formula(text, data, missing="drop")._design
    matrix = design.source.matrix
    rows = np.arange(len(data)) if design.kept is None else design.kept
    columns = matrix[:, int(not design.problem.intercept) : -1]
    return rows, matrix[:, -1], columns, len(design.terms.names)


def model_in_r_compat(text, data):
    fit = lm(text, data)
    matrix = ModelMatrix(fit._sample, fit._formula)
    columns = matrix.values[:, int(not fit._formula.intercept) : -1]
    return fit._sample.rows, matrix.response, columns, len(fit.terms)


def spans(wider, narrower):
    def scaled(matrix):
        return matrix / np.maximum(np.abs(matrix).max(axis=0, initial=0), 1e-12)

    basis, sizes, _ = np.linalg.svd(scaled(wider), full_matrices=False)
    basis = basis[:, sizes > 1e-11]
    return np.allclose(basis @ (basis.T @ scaled(narrower)), scaled(narrower), rtol=0, atol=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ours", [model_in_fvr, model_in_r_compat])
def test_model_matrices_are_those_of_r(r, ours, seed):
    rng, is_fvr = np.random.default_rng(seed), ours is model_in_fvr
    data, grammar = gappy_data(rng), Grammar(rng, **{} if is_fvr else ONLY_R_COMPAT)
    compared = 0
    for text in (grammar.formula() for _ in range(70)):
        try:
            rows, response, columns, n_terms = ours(text, data)
        except ValueError:
            continue
        theirs = model_in_r(r, text, data, is_fvr)
        if "refusal" in theirs:  # of a factor with one level, which here gives no column
            assert "2 or more levels" in theirs["refusal"][0], text
            continue
        np.testing.assert_array_equal(rows, theirs["rows"], text)
        np.testing.assert_allclose(response, theirs["response"], 1e-12, 1e-12, err_msg=text)
        assert n_terms == theirs["terms"][0], text
        coded, every_level = (theirs[k].reshape(-1, len(rows)).T for k in ("coded", "every_level"))
        # R can lose a level that no other term makes up for. Otherwise the two spans are one.
        assert spans(columns, coded), text
        assert spans(every_level, columns), text
        assert spans(coded, columns) or spans(columns, every_level), text
        compared += 1
    assert compared > 45


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ours", [model_in_fvr, model_in_r_compat])
@pytest.mark.parametrize("words", [{}, ONLY_R_COMPAT], ids=["shared words", "R_compat's words"])
def test_slips_give_a_result_or_a_short_refusal(ours, seed, words):
    rng = np.random.default_rng(seed)
    data, grammar = gappy_data(rng, 40), Grammar(rng, **words)
    before, refusals = data.copy(), {}
    for text in (mangled(rng, grammar.formula()) for _ in range(250)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                assert np.isfinite(ours(text, data)[1]).all(), text
            except ValueError as error:
                refusals[text] = error
            except Exception as error:
                pytest.fail(f"{text[:200]!r} gave {error!r}")
    for text, error in refusals.items():
        assert len(str(error)) < 500, text[:200]
        raised_by = traceback.extract_tb(error.__traceback__)[-1]
        assert raised_by.line.startswith("raise "), (text[:200], error)
        assert {"fvr", "R_compat"} & set(Path(raised_by.filename).parts), (text[:200], error)
    assert 100 < len(refusals) < 250
    pd.testing.assert_frame_equal(data, before)
