"""Correct digits of the SSR on NIST's reference data, beside R's lm and statsmodels.

FVR_REFERENCE_DATA must name the folder that holds data/nist.
"""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import fvr

from .report import publish

IN_R = """
a <- as.numeric(commandArgs(TRUE))
d <- matrix(scan("stdin", quiet = TRUE), a[1])
cat(sprintf("%.17g", sum(lm.fit(d[, -1, drop = FALSE], d[, 1], tol = a[2])$residuals^2)))
"""


def ssr_in_r(y: np.ndarray, design: np.ndarray, tol: float) -> float:
    text = " ".join(value.hex() for value in np.column_stack([y, design]).ravel("F"))
    command = ["Rscript", "-e", IN_R, str(len(y)), str(tol)]
    return float(subprocess.check_output(command, input=text, text=True))


def digits(folder: Path, name: str, certified: dict) -> dict[str, float]:
    """For an exact fit, the digits by which the residuals are smaller than the response."""
    data = pd.read_csv(folder / certified["file"], dtype=str).map(float)
    y, X = data.pop("y").to_numpy(), data.to_numpy()
    if X.shape[1] == 1:
        X = X ** np.arange(1, (certified["degree"] or 1) + 1)
    design = sm.add_constant(X) if certified["intercept"] else X
    tol, true = 1e-12 if name == "Filip" else 1e-7, certified["ss_resid"]
    ssr = {
        "fvr": fvr.Stepwise(y, X, intercept=certified["intercept"], tol=tol).fit().ssr.iloc[-1],
        "R": ssr_in_r(y, design, tol),
        "statsmodels": sm.OLS(y, design).fit().ssr,
    }
    errors = {k: abs(v / true - 1) if true else np.sqrt(v / (y @ y)) for k, v in ssr.items()}
    return {tool: -np.log10(max(error, 1e-15)) for tool, error in errors.items()}


if __name__ == "__main__":
    nist = Path(os.environ["FVR_REFERENCE_DATA"], "data/nist")
    sets = json.loads((nist / "certified.json").read_text())
    table = pd.DataFrame({name: digits(nist, name, values) for name, values in sets.items()})
    publish("correct digits", table.T.rename_axis("set"), ".1f")
