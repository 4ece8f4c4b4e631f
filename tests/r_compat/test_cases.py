"""The reference cases: real data, with the answers of R 4.2.2."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import R_compat


def load_cases():
    folder = os.environ.get("FVR_REFERENCE_DATA")
    if not folder:
        return [{"id": "absent"}]
    cases = json.loads((Path(folder) / "r-cases/cases.json").read_text())
    return cases["cases"] if isinstance(cases, dict) else cases


def assert_close(ours, theirs):
    np.testing.assert_allclose(ours, np.array(theirs, float), rtol=1e-8, atol=1e-11)


@pytest.mark.parametrize("case", load_cases(), ids=lambda case: case["id"])
def test_step_gives_rs_answer(case, reference):
    data = pd.read_csv(
        reference / "r-cases/data" / case["data"], keep_default_na=False, na_values=["NA"]
    )
    data = data.astype(dict.fromkeys(case["factors"], "category"))
    data = data.dropna(subset=case["na_omit"] or [])
    scope = {key: case[key] for key in ("lower", "upper") if case[key]} or None
    options = {key: case[key] for key in ("direction", "k", "scale", "steps")}
    fit = R_compat.step(R_compat.lm(case["start"], data, case["weights"]), scope, **options)

    expect = case["expect"]
    assert fit.anova["Step"].tolist() == ["", *expect["steps"]]
    assert fit.terms == expect["terms"]
    for column, key in enumerate(("df", "deviance", "resid_df", "resid_dev", "aic"), 1):
        assert_close(fit.anova.iloc[:, column], expect[key])
    assert_close(fit.fitted[:5], expect["fitted_head"])
    table = R_compat.anova(fit)
    assert table.index.tolist() == expect["anova"]["terms"]
    for column, key in ("Df", "df"), ("Sum Sq", "sum_sq"), ("F value", "F"), ("Pr(>F)", "p"):
        assert_close(table[column], expect["anova"][key])
