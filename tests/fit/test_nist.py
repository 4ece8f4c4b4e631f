"""The certified values of NIST's Statistical Reference Datasets for linear regression."""

import json

import numpy as np
import pandas as pd
import pytest

import fvr

SETS = ["Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley"]
SETS += [f"Wampler{i}" for i in range(1, 6)]


@pytest.mark.parametrize("name", SETS)
def test_final_ssr(reference, name, engine):
    certified = json.loads((reference / "data/nist/certified.json").read_text())[name]
    X = pd.read_csv(reference / "data/nist" / certified["file"], dtype=str).map(float)
    y = X.pop("y")
    if list(X) == ["x"]:
        X = X.to_numpy(float) ** np.arange(1, (certified["degree"] or 1) + 1)
    tol = 1e-12 if name == "Filip" else 1e-7
    path = fvr.Stepwise(y, X, intercept=certified["intercept"], tol=tol).fit()
    assert len(path.order) == X.shape[1]
    if certified["ss_resid"]:
        relative = 1e-6 if name == "Filip" else 1e-9
        assert path.ssr.iloc[-1] == pytest.approx(certified["ss_resid"], rel=relative, abs=0)
    else:
        assert path.ssr.iloc[-1] <= (4 * np.finfo(float).eps) ** 2 * (y.astype(float) ** 2).sum()
