"""The command's flags for groups, counted rows and imputations give Python's answers."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fvr
from fvr._cli import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(data, *flags, command="select", status=0):
        file = data
        if isinstance(data, pd.DataFrame):
            data.to_csv(file := tmp_path / "data.csv", index=False)
        assert main([command, str(file), "--format=json", *flags]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


def assert_same(document, chosen):
    assert document["selected"] == chosen.names
    np.testing.assert_allclose(list(document["chance"].values()), chosen.chance)
    np.testing.assert_allclose(list(document["coefficients"].values()), chosen.results.params)


def test_groups_and_counts(run, diabetes):
    data = diabetes.assign(Clinic=np.arange(442) // 13, n=1 + np.arange(442) % 3)
    document = run(data, "--response=y", "--groups=clinic", "--freq-weights=n")
    assert_same(document, fvr.select("y ~ .", data, groups="Clinic", freq_weights="n"))
    assert (document["n_groups"], document["nobs"]) == (34, data["n"].sum())
    search = fvr.Stepwise.from_formula("y ~ bmi + age", data, groups="Clinic").search()
    assert_same(run(data, "--formula=y ~ bmi + age", "--groups=Clinic", "--criterion=aic"), search)


def test_imputing_reports_its_seed(run, diabetes):
    data = diabetes.assign(bmi=diabetes["bmi"].mask(diabetes.index % 7 == 0))
    assert "fvr select can also impute, with --missing impute" in run(
        data, "--response=y", status=1
    )
    document = run(data, "--response=y", "--missing=impute")
    assert_same(document, fvr.select("y ~ .", data, missing="impute", rng=document["seed"]))
    assert (document["n_imputations"], document["imputed"]) == (20, {"bmi": 64})
    assert run(data, "--response=y", "--missing=impute", f"--seed={document['seed']}") == document


@pytest.mark.parametrize("model", ["--response=y", "--formula=y ~ bmi + s5 + bp"])
def test_a_file_of_imputations_from_spss(run, diabetes, tmp_path, model):
    data, lacks = diabetes[["y", "bmi", "s5", "bp"]], diabetes.index % 5 == 0
    fills = np.nan, data["bmi"][::-1].to_numpy(), np.roll(data["bmi"], 3)
    tables = [data.assign(bmi=data["bmi"].mask(lacks, fill)) for fill in fills]
    long = pd.concat([table.assign(Imputation_=m) for m, table in enumerate(tables)])
    labels = {"Imputation_": {0: "Original data"}}
    pyreadstat.write_sav(long, tmp_path / "long.sav", variable_value_labels=labels)
    document = run(tmp_path / "long.sav", model, "--imputation=Imputation_")
    assert_same(document, fvr.select("y ~ .", tables[1:]))
    assert document["imputed"] == {"bmi": 89}


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        ("select", ["--missing=impute", "--criterion=aic"], "does not go with --criterion"),
        ("select", ["--imputation=sex", "--criterion=aic"], "does not go with --criterion"),
        ("select", ["--seed=1"], "--seed needs --missing impute"),
        ("select", ["--freq-weights=bmi"], "Give sampling or precision weights as --weights"),
        ("fit", ["--missing=impute"], "--missing impute is for the direct choice of fvr select"),
        ("fit", ["--freq-weights=sex"], "The splits cannot take --freq-weights"),
    ],
)
def test_what_is_not_built_is_refused(run, diabetes, command, flags, message):
    assert message in run(diabetes, "--response=y", *flags, command=command, status=1)
