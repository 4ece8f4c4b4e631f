"""The reference cases of glm and coxph: real data, with the answers of R 4.2.2."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from R_compat import add1, anova, coxph, drop1, extractAIC, glm, step


def load_cases():
    folder = os.environ.get("FVR_REFERENCE_DATA")
    if not folder:
        return [{"id": "absent"}]
    return json.loads((Path(folder) / "r-cases-glm/cases.json").read_text())


def assert_close(ours, theirs):
    np.testing.assert_allclose(ours, np.array(theirs, float), rtol=1e-7, atol=1e-9)


def assert_same_table(ours, theirs):
    assert ours.index.tolist() == theirs["rows"]
    assert ours.columns.tolist() == list(theirs)[1:]
    for name in ours.columns:
        if name.startswith("Pr("):
            with np.errstate(divide="ignore"):
                assert_close(np.log(ours[name]), np.log(np.array(theirs[name], float)))
        else:
            assert_close(ours[name], theirs[name])


@pytest.mark.parametrize("case", load_cases(), ids=lambda case: case["id"])
def test_step_and_the_tables_give_rs_answers(case, reference):
    path = reference / "r-cases-glm/data" / case["data"]
    data = pd.read_csv(path, keep_default_na=False, na_values=["NA"])
    data = data.dropna(subset=case["na_omit"] or [])
    data = data.astype(dict.fromkeys(case["factors"], "category"))
    if case["model"] == "glm":
        start = glm(case["start"], data, case["family"], case["link"], case["weights"])
    else:
        start = coxph(case["start"], data, case["weights"], case["ties"])
    scope = {key: case[key] for key in ("lower", "upper") if case[key]} or None
    fit = step(start, scope, **{key: case[key] for key in ("direction", "k", "scale", "steps")})

    expect = case["expect"]
    assert fit.anova["Step"].tolist() == ["", *expect["steps"]]
    assert (fit.terms, fit.nobs) == (expect["terms"], expect["nobs"])
    for column, key in enumerate(("df", "deviance", "resid_df", "resid_dev", "aic"), 1):
        assert_close(fit.anova.iloc[:, column], expect[key])
    assert_close(fit.fitted[:5], expect["fitted_head"])
    assert_close([fit.loglik, *extractAIC(fit)], [expect["loglik"], *expect["extract_aic"]])
    if expect["coef"]:
        assert fit.coefficients.index.tolist() == expect["coef"]["names"]
        assert_close(fit.coefficients, expect["coef"]["estimate"])
        assert_close(fit.standard_errors, expect["coef"]["se"])
    for function in anova, drop1:
        for test, table in (expect[function.__name__] or {}).items():
            assert_same_table(function(fit, test=test), table)
    for test, table in (expect["add1"] or {}).items():
        assert_same_table(add1(start, case["upper"], test=test), table)
