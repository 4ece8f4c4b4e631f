"""Helpers for the tests of the command."""

import argparse
import io
import tempfile
from pathlib import Path

import numpy as np
import pytest

import fvr
from fvr._cli import fit, loading

_PARSER = argparse.ArgumentParser()
fit.add_arguments(_PARSER)


def assert_fit(document, data, formula="y ~ .", **keywords):
    results = fvr.FVR.from_formula(formula, data, **keywords).fit(rng=1)
    assert (document["order"], document["nobs"]) == (results.path.order, results.path.nobs)
    assert document["selected"] == results.select().names
    assert document["coefficients"] == pytest.approx(
        results.select()
        .results.params.rename({"Intercept": next(iter(document["coefficients"]))})
        .to_dict()
    )
    np.testing.assert_allclose(document["fvr_projected"], results.fvr_projected)
    np.testing.assert_allclose(document["rsquared"], results.path.rsquared.iloc[1:])


def plain(data, **keywords):
    return data.to_csv(index=False, **keywords)


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def load(content, *flags):
    """The columns that the command hands to the model, by default with the response y."""
    response = [] if {"--response", "--formula"} & set(flags) else ["--response", "y"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data")
        if content is not None:
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        name = "-" if content is None else str(file)
        return loading.load_columns(_PARSER.parse_args([name, *response, *flags]))[0]


def assert_error(outcome, *parts):
    status, out, err = outcome
    assert (status, out, err.count("\n")) == (1, "", 1), err
    assert [part for part in ("fvr: error: ", *parts) if part not in err] == [], err
