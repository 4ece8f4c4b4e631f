import io
import json

import pandas as pd
import pytest
from family_problems import WEIGHTED, problem

import fvr
from fvr._cli import main


@pytest.fixture
def run(diabetes, tmp_path, capsys):
    def run(*flags, data=diabetes, command="select"):
        data.to_csv(tmp_path / "data.csv", index=False)
        status = main([command, str(tmp_path / "data.csv"), "--response", "y", *flags])
        return status, *capsys.readouterr()

    return run


def test_json_holds_the_choice(run, diabetes):
    flags = "--q", "0.2", "--include", "age", "--weights", "bmi", "--n-candidates", "30"
    document = json.loads(run(*flags, "--format", "json")[1])
    y = diabetes.pop("y")
    chosen = fvr.select(y, diabetes, 0.2, include="age", weights="bmi", n_candidates=30)
    assert (document["selected"], document["stand_ins"]) == (chosen.names, chosen.stand_ins)
    assert document["chance"] == pytest.approx(chosen.chance.to_dict())
    assert document["fvr"] == pytest.approx(chosen.fvr)
    assert document["coefficients"] == pytest.approx(chosen.results.params.to_dict())
    assert (document["format_version"], document["n_candidates"]) == (1, 30)
    assert len(document["fvr_direct"]) == len(document["order"]) == 8


def test_table_csv_and_plot(run, diabetes, tmp_path):
    status, table, err = run("--plot", str(tmp_path / "plot.svg"))
    assert (status, err) == (0, "")
    assert table.startswith("Rows used: 442 of 442.")
    assert "s4, s3" in table
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    risky = diabetes.rename(columns={"bmi": "=1+1", "s3": "@s3"})
    frame = pd.read_csv(io.StringIO(run("--format", "csv", data=risky)[1]))
    assert list(frame)[:6] == ["rank", "term", "chance", "stand_ins", "coef", "std_err"]
    assert (frame["term"][0], frame["stand_ins"][5]) == ("'=1+1", "s4 | '@s3")


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_an_empty_choice(run, diabetes, form):
    status, out, _ = run("--format", form, "--q", "0", data=diabetes[:30])
    expected = {"table": "What to try next", "csv": "std_coef,vif\n", "json": '"selected": []'}
    assert (status, expected[form] in out) == (0, True)


def test_an_empty_cox_model_has_a_header_and_no_rows(diabetes, tmp_path, capsys):
    diabetes[:30].assign(died=1).to_csv(tmp_path / "data.csv", index=False)
    flags = "--formula", "Surv(y, died) ~ age", "--format", "csv"
    assert main(["select", str(tmp_path / "data.csv"), *flags]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (len(table), "ratio" in table) == (0, True)


def test_advice_names_the_flag(run):
    assert "--n-candidates counts" in run("--n-candidates", "3")[2]


def test_fit_can_choose_by_the_direct_estimate(run):
    direct = json.loads(run("--estimate", "direct", "--format", "json", command="fit")[1])
    assert direct["selected"] == json.loads(run("--format", "json")[1])["selected"]
    assert "stand-ins" in run("--estimate", "direct", command="fit")[1]


def test_a_search_by_pvalue(run, diabetes):
    flags = "--criterion", "pvalue", "--direction", "backward", "--remove", "0.01"
    document = json.loads(run(*flags, "--format", "json")[1])
    found = fvr.Stepwise.from_formula("y ~ .", diabetes).search("backward", "pvalue", remove=0.01)
    assert (document["selected"], document["remove"]) == (found.names, 0.01)
    assert document["fvr"] == pytest.approx(found.fvr)
    assert document["steps"]["pvalue"][1:] == pytest.approx(found.steps["pvalue"].tolist()[1:])
    assert "Junk: by estimate" in run(*flags)[1]
    header, first, *_ = run(*flags, "--format", "csv")[1].splitlines()
    assert header.startswith("rank,term,chance,")
    assert first.startswith("1,sex,")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--enter", "0.1"], "--enter needs --criterion"),
        (["--criterion", "aic", "--q", "0.1"], "--q does not go with --criterion"),
        (["--family", "cox"], "Surv(time, event)"),
        (["--strata", "sex"], "Cox models only"),
        (["--family", "poisson", "--criterion", "cp"], "--criterion cp is for least squares"),
    ],
)
def test_flags_that_do_not_apply(run, flags, message):
    status, _, err = run(*flags)
    assert status == 1
    assert message in err


@pytest.mark.parametrize("command", ["select", "fit"])
def test_two_labels(run, diabetes, command):
    data = diabetes.assign(y=(diabetes["y"] > 140).map({False: "better", True: "worse"}))
    assert "pass --family binomial" in run(data=data, command=command)[2]
    flags = "--family", "binomial", "--max-steps", "8", "--format", "json"
    document = json.loads(run(*flags, data=data, command=command)[1])
    path = fvr.Stepwise(data.pop("y"), data, family="binomial").fit(8)
    assert (document["order"], document["event"]) == (path.order, "worse")


@pytest.mark.parametrize(
    "flags",
    [
        ["--formula", "Surv(t, y) ~ a + b + factor(w) + offset(o) + strata(s)"],
        ["--formula", "Surv(t, y) ~ a + b + as.factor(w)", "--offset", "o", "--strata", "s"],
    ],
)
def test_survival(tmp_path, capsys, flags):
    frame = problem("cox", WEIGHTED).frame
    frame.to_csv(tmp_path / "data.csv", index=False)
    assert main(["select", str(tmp_path / "data.csv"), *flags, "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    chosen = fvr.select("Surv(t, y) ~ a + b + C(w)", frame, offset="o", strata="s")
    assert document["coefficients"] == pytest.approx(
        dict(zip(chosen.names, chosen.results.params, strict=True))
    )
    assert (document["family"], len(document["categorical"])) == ("cox", 1)


@pytest.mark.parametrize("name", ["n_jobs", "max_steps", "fvr.select", "family='cox'"])
def test_a_column_that_is_named_like_an_option_keeps_its_name(name, tmp_path, capsys):
    data = fvr.datasets.diabetes().rename(columns={"bmi": name})
    data.to_csv(tmp_path / "whole.csv", index=False)
    assert main(["select", str(tmp_path / "whole.csv"), "--response", "y", "--criterion=bic"]) == 0
    assert f"Chosen: {name}, s5" in capsys.readouterr().out
    data.loc[3, name] = None
    data.to_csv(tmp_path / "gap.csv", index=False)
    assert main(["select", str(tmp_path / "gap.csv"), "--response", "y"]) == 1
    error = capsys.readouterr().err
    assert f"Column {name!r} has a missing value" in error
    assert "pass --missing drop" in error


@pytest.mark.parametrize("how", [["select"], ["select", "--criterion", "bic"]])
def test_a_paper_from_the_shell_is_that_from_python(how, diabetes, tmp_path, capsys):
    diabetes.to_csv(tmp_path / "d.csv", index=False)
    model = fvr.Stepwise.from_formula("y ~ .", diabetes)
    chosen = model.search(criterion="bic") if len(how) > 1 else model.fit().select()
    validation = chosen.validate(rng=3)

    def output(*flags):
        arguments = [how[0], str(tmp_path / "d.csv"), "--response", "y", *how[1:], *flags]
        assert main([*arguments, "--validate", "--seed", "3"]) == 0
        return capsys.readouterr().out

    keys = json.loads(output("--sets", "--format", "json"))
    assert keys["table"]["lower"] == pytest.approx(chosen.conf_int()["lower"].tolist())
    assert keys["credible_sets"]["candidate"] == chosen.credible_sets()["candidate"].tolist()
    assert keys["validation"]["scores"]["validated"] == pytest.approx(
        validation.scores.validated.tolist()
    )
    assert (keys["description"], keys["seed"]) == (chosen.describe(), 3)
    frame = pd.read_csv(io.StringIO(output("--format", "csv")), index_col="term")
    assert frame["upper"].tolist() == pytest.approx(
        chosen.conf_int()["upper"][chosen.names].tolist()
    )
    assert frame["share"].tolist() == validation.inclusion["share"][chosen.names].tolist()
    plot = tmp_path / "plot.svg"
    text = output("--sets", "--describe", "--plot", str(plot), "--plot-kind", "validation")
    assert all(part in text for part in ("Credible Sets", str(validation.summary()), "arXiv"))
    assert "Calibration" in plot.read_text()
