"""What releases promise of `fvr.select`, the families, the searches and best subsets.

As in `promises.py`, everything goes through public names only.
"""

import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import fvr
import R_compat
from fvr.sklearn import FVRSelector
from released import promises
from released.promises import attributes

CANDIDATES = "age + sex + bmi + bp + s1 + s2 + s3 + s5 + site"
FORMULAS = {
    "gaussian": f"y ~ {CANDIDATES} + bmi:bp",
    "binomial": f"sick ~ {CANDIDATES}",
    "trials": f"cbind(visits, missed) ~ {CANDIDATES}",
    "poisson": f"visits ~ {CANDIDATES} + offset(np.log(years))",
    "cox": f"Surv(time, died) ~ {CANDIDATES} + strata(ward)",
}


def outcomes():
    """A response of each family, made from the diabetes data without random numbers."""
    data = fvr.datasets.diabetes()[:200]
    return data.assign(
        site=np.resize(["north", "south", "west"], 200),
        ward=np.resize(["a", "a", "b", "b", "b"], 200),
        w=1 + data.index % 4 / 2,
        years=1 + data.index % 3 / 4,
        sick=np.where(data["y"] > 140, "yes", "no"),
        visits=data["y"] // 40,
        missed=9 - data["y"] // 40,
        time=(400 - data["y"]) // 10,
        died=(data.index % 5 > 0).astype(int),
    )


def options(kind):
    family = "binomial" if kind == "trials" else kind
    return {"family": family, "include": "age", "weights": None if kind == "trials" else "w"}


def model(kind, make=fvr.Stepwise):
    return make.from_formula(FORMULAS[kind], outcomes(), **options(kind))


def select(kind):
    return fvr.select(FORMULAS[kind], outcomes(), 0.15, **options(kind))


def on_dask():
    import dask.dataframe as dd

    return fvr.Stepwise.from_formula(FORMULAS["gaussian"], dd.from_pandas(outcomes(), 2))


# What can be read from each kind of object


def read_refit(fit):
    return attributes(fit, "params", "bse", "pvalues", "llf")


def read_chosen(chosen):
    return {
        **attributes(chosen, "names", "fvr", "chance"),
        "fit": read_refit(chosen.results),
        "new": chosen.predict(outcomes()[:4]),
        "anova": chosen.anova(),
    }


def read_selection(chosen):
    return {**read_chosen(chosen), **attributes(chosen, "size", "stand_ins")}


def read_search(search):
    return {**read_chosen(search), **attributes(search, "steps", "excluded", "stop_reason")}


def read_path(path):
    names = "order", "deviance", "rsquared", "aic", "bic", "coef_path", "fvr_direct", "stop_reason"
    return {
        **attributes(path, *names),
        "frame": path.to_frame(),
        "refit": read_refit(path.refit(2)),
        "chosen": attributes(path.select(0.2, 30), "names", "chance"),
    }


def read_estimates(results):
    return {
        **attributes(results, "split_orders", "split_pvalues"),
        "frame": results.to_frame(),
        "projected": read_selection(results.select(0.3)),
        "direct": results.select(0.1, "direct").names,
    }


def read_subsets(best):
    return {
        **attributes(best, "subsets", "ssr", "nobs", "n_dropped", "stop_reason"),
        "frame": best.to_frame(),
        "refit": read_refit(best.refit(2)),
    }


def read_selector(selector):
    return {
        **attributes(selector, "support_", "fvr_"),
        "names": selector.get_feature_names_out(),
        "order": selector.results_.order,
    }


def read_likelihood_fit(fit):
    names = "terms", "coefficients", "standard_errors", "deviance", "null_deviance", "loglik"
    return {
        **attributes(fit, *names, "rank", "nobs", "anova"),
        "fitted": fit.fitted[:4],
        "residuals": fit.residuals[:4],
        "extractAIC": R_compat.extractAIC(fit),
        "drop1": R_compat.drop1(fit, test="Chisq"),
        "add1": R_compat.add1(fit, "~ . + s6", test="Chisq"),
        "step": R_compat.step(fit, "~ . + s6 + s3").anova,
    }


def read_simulation(results):
    return {"frame": results.to_frame(), "q": [results.selection(q) for q in (0.05, 0.2)]}


# How each is made


def direct_selector():
    data = outcomes()
    selector = FVRSelector(estimate="direct", family="binomial", n_candidates=20)
    return selector.fit(data[["age", "bmi", "bp", "s3", "s5", "site"]], data["sick"])


def simulation():
    design = fvr.simulate.Design(150, [0.6, 0, 0.4, 0, 0], family="poisson", overdispersion=0.2)
    return fvr.simulate.run(design, n_replicates=3, rng=0, n_splits=3)


def of_family(kind):
    return {
        f"Selection-{kind}": (lambda: select(kind), read_selection),
        f"SearchResults-{kind}": (lambda: model(kind).search(criterion="pvalue"), read_search),
        f"StepwiseResults-{kind}": (lambda: model(kind).fit(6), read_path),
        f"FVRResults-{kind}": (
            lambda: model(kind, fvr.FVR).fit(5, n_splits=3, rng=0),
            read_estimates,
        ),
        f"refit-{kind}": (lambda: select(kind).results, read_refit),
    }


STORED = {
    **{name: entry for kind in FORMULAS for name, entry in of_family(kind).items()},
    "Stepwise-cox": (lambda: model("cox"), lambda stored: read_path(stored.fit())),
    "Selection-dask": (lambda: on_dask().fit().select(), read_selection),
    "SearchResults-dask": (lambda: on_dask().search(criterion="bic"), read_search),
    "StepwiseResults-dask": (lambda: on_dask().fit(), read_path),
    "Selection-empty": (
        lambda: fvr.select("age ~ site + ward", outcomes()),
        lambda chosen: attributes(chosen, "names", "fvr", "stand_ins"),
    ),
    "SubsetResults": (lambda: model("gaussian").best_subsets(4), read_subsets),
    "FVRSelector-direct": (direct_selector, read_selector),
    "Fit-glm": (
        lambda: R_compat.glm("visits ~ bmi + site + offset(log(years))", outcomes(), "poisson"),
        read_likelihood_fit,
    ),
    "Fit-coxph": (
        lambda: R_compat.coxph("Surv(time, died) ~ bmi + site + strata(ward)", outcomes()),
        read_likelihood_fit,
    ),
    "SimulationResults-poisson": (simulation, read_simulation),
}


def select_in_file(form, *flags):
    with tempfile.TemporaryDirectory() as folder:
        outcomes().to_csv(file := Path(folder, "data.csv"), index=False)
        text = promises.command("select", str(file), "--format", form, *flags)
    if form == "csv":
        return pd.read_csv(io.StringIO(text))
    document = json.loads(text)
    return document | {key: type(document[key]).__name__ for key in ("fvr_version", "stop_reason")}


def search_by(criterion):
    return read_search(model("gaussian").search(criterion=criterion))


def wide():
    chosen = fvr.select(*fvr.simulate.block_design(60, 150, 2, 4, 0.7).sample(0))
    return attributes(chosen, "names", "chance", "stand_ins")


ANSWERS = {
    "select": lambda: read_selection(fvr.select("y ~ .", fvr.datasets.diabetes())),
    "select wide": wide,
    **{
        f"search {criterion}": lambda criterion=criterion: search_by(criterion)
        for criterion in ("aicc", "ebic", "cp", "adjr2")
    },
    "search backward cox": lambda: read_search(model("cox").search("backward", "bic")),
    "select json": lambda: select_in_file("json", "--formula", FORMULAS["gaussian"]),
    "select json cox": lambda: select_in_file("json", "--formula", FORMULAS["cox"], "--q", "0.2"),
    "select json search": lambda: select_in_file(
        "json", "--formula", FORMULAS["binomial"], "--family", "binomial", "--criterion", "pvalue"
    ),
    "select csv": lambda: select_in_file("csv", "--formula", FORMULAS["gaussian"]),
    "select csv search": lambda: select_in_file(
        "csv", "--formula", FORMULAS["trials"], "--criterion", "aic"
    ),
}
