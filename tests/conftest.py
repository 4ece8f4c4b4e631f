import dataclasses
import os
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import fvr
from fvr._core import instructions
from fvr._fit.least_squares.plan import make_plan
from R_compat._crosscheck.live import RProcess

mpl.use("Agg")
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_common)
settings.register_profile("thorough", max_examples=600, derandomize=True, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def skip_outside_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI must run this test")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def reference():
    """The folder that holds data/ and r-cases/, which the project may not ship."""
    folder = os.environ.get("FVR_REFERENCE_DATA")
    if not folder:
        pytest.skip("FVR_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def r():
    """Evaluates R code in a live R, with the keywords as its variables."""
    process = RProcess("evaluate <- function(code, values) eval(parse(text = code), values)")

    def sendable(value):
        """A table arrives as a list of its columns."""
        if not isinstance(value, pd.DataFrame):
            return value
        return {
            name: column.to_numpy() if column.dtype.kind in "biuf" else column.tolist()
            for name, column in value.items()
        }

    def evaluate(code, **values):
        values = {name: sendable(value) for name, value in values.items()}
        return process.call("evaluate", code=code, values=values)

    try:
        evaluate("1")
    except ImportError as error:
        skip_outside_ci(str(error))
    return evaluate


@pytest.fixture(params=["cross-products", "rows", "single precision"])
def engine(request, monkeypatch):
    """Force each engine in turn, whatever the shape of the data."""

    def forced(*arguments, **keywords):
        plan = make_plan(*arguments, **keywords)
        return dataclasses.replace(
            plan,
            cross_products=request.param == "cross-products",
            single_precision=request.param == "single precision",
            factor=None,
        )

    for module in "fvr._fit.least_squares.path", "fvr._select.splits.least_squares":
        monkeypatch.setattr(f"{module}.make_plan", forced)


@pytest.fixture(params=instructions.AVAILABLE, scope="module")
def each_instruction_set(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(instructions, "CHOSEN", request.param)
        yield


@pytest.fixture
def diabetes():
    return fvr.datasets.diabetes()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
