"""What a release promises: its interface, its seeded answers and its stored objects.

`freeze.py` records these from a release, and the tests beside it ask them of the present code.
Everything here goes through public names only, so that it runs on both.
"""

import argparse
import contextlib
import inspect
import io
import json
import re
import tempfile
from importlib import metadata
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import fvr
import R_compat
from fvr.sklearn import FVRSelector

MODULES = fvr, fvr.datasets, fvr.simulate, fvr.sklearn, R_compat
FORMULA = "log(y) ~ poly(bmi, 2) + C(sex, contr.sum) * bp + bs(age, df=4) + center(s5) + site + s3"


def patients():
    data = fvr.datasets.diabetes()[:120]
    return data.assign(site=np.resize(["north", "south", "west"], 120), w=1 + data.index % 4)


def numbers():
    data = fvr.datasets.diabetes()[:120]
    return data.pop("y"), data


def plain(value):
    """As JSON holds it. Tables become nested dicts, which keep their order."""
    if isinstance(value, pd.DataFrame | pd.Series | dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if value != value else value


def attributes(result, *names):
    return {name: getattr(result, name) for name in names}


# The interface


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """Each public name, with its parameters if it can be called."""
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if not inspect.isclass(value):
                continue
            # Users get results from a fit, so only the constructors of models are public.
            if re.search(r"^\s*Parameters$", value.__doc__, re.M):
                found[path] = parameters(value)
            own = [c for c in value.__mro__ if c.__module__.split(".")[0] in ("fvr", "R_compat")]
            for member in sorted({key for c in own for key in vars(c) if key[0] != "_"}):
                method = getattr(value, member)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                if is_method and not member.endswith("_request"):  # scikit-learn makes those
                    found[f"{path}.{member}"] = parameters(method)
    return found


def command(*arguments):
    (entry,) = metadata.entry_points(group="console_scripts", name="fvr")
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        assert entry.load()(list(arguments)) == 0
    return output.getvalue()


def flags():
    """For each command, each flag with its default, its number of values and its choices."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        command()
    commands = next(a for a in parse.call_args.args[0]._actions if a.dest == "command").choices
    return {
        f"{name} {flag}": {
            "default": repr(action.default),
            "nargs": action.nargs,
            "required": action.required,
            "choices": list(action.choices or []),
        }
        for name, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


# What can be read from each kind of object


def read_refit(fit):
    new = pd.DataFrame(fit.model.exog[:3], columns=fit.params.index)
    names = "params", "bse", "pvalues", "rsquared", "aic", "nobs"
    return {**attributes(fit, *names), "predict": fit.predict(new)}


def read_path(path):
    names = "order", "indices", "ssr", "rsquared", "aic", "bic", "fvalues", "coef_path", "nobs"
    return {
        **attributes(path, *names, "n_dropped"),
        "frame": path.to_frame(),
        "refit": read_refit(path.refit(2)),
    }


def read_chosen(chosen):
    new = patients()[:4]
    return {"names": chosen.names, "fit": read_refit(chosen.results), "new": chosen.predict(new)}


def read_selection(chosen):
    return {**attributes(chosen, "size", "fvr"), **read_chosen(chosen)}


def read_search(search):
    return {"steps": search.steps, **read_chosen(search)}


def read_estimates(results):
    names = "fvr", "fvr_se", "fvr_projected", "fvr_projected_se", "lam"
    return {
        **attributes(results, *names, "split_orders", "split_pvalues"),
        "frame": results.to_frame(),
        "order": results.path.order,
        "inclusion": results.inclusion(2),
        "default": results.select().names,
        "projected": read_selection(results.select(0.3)),
        "incremental": results.select(0.3, "incremental").names,
    }


def read_selector(selector):
    X = numbers()[1][:3]
    return {
        **attributes(selector, "support_", "fvr_", "n_features_in_"),
        "names": selector.get_feature_names_out(),
        "kept": selector.transform(X if hasattr(selector, "feature_names_in_") else X.to_numpy()),
        "order": selector.results_.path.indices,
        "parameters": {k: v for k, v in selector.get_params().items() if k in ("q", "estimate")},
    }


def read_lm(fit):
    names = "formula", "terms", "coefficients", "deviance", "rank", "df_residual", "nobs", "anova"
    return {
        **attributes(fit, *names),
        "fitted": fit.fitted[:4],
        "residuals": fit.residuals[:4],
        "extractAIC": R_compat.extractAIC(fit),
        "sequential": R_compat.anova(fit),
        "drop1": R_compat.drop1(fit, test="F"),
        "add1": R_compat.add1(fit, "~ . + s6", test="Chisq"),
        "step": R_compat.step(fit, "~ . + s6 + s4", k=4).anova,
    }


def read_simulation(results):
    return {"n": results.n_replicates, "frame": results.to_frame(), "q": results.selection(0.2)}


def read_verdict(verdict):
    kinds = "marginal", "full", "projected"
    names = *kinds, *(f"{kind}_false" for kind in kinds), "selected"
    return {**attributes(verdict, *names), "frame": verdict.to_frame()}


def read_graph(graph):
    induced = graph.induced([1, 2]).edges
    return {**attributes(graph, "cov", "adjacency", "edges"), "induced": induced}


def read_design(design):
    y, X = design.sample(1)
    return {**attributes(design, "n", "beta", "noise", "errors"), "y": y[:3], "X": X[0]}


# How each is made


def by_formula(model):
    data = patients()
    data.loc[7, "s3"] = np.nan
    return model.from_formula(FORMULA, data, weights="w", include="s3", missing="drop")


def estimates(**options):
    return fvr.FVR(*numbers()).fit(6, **{"n_splits": 4, "rng": 3, **options})


def on_dask():
    import dask.dataframe as dd

    lazy = dd.from_pandas(patients(), npartitions=2)
    return fvr.FVR.from_formula("y ~ bmi + s5 + site + bp", lazy).fit(n_splits=3, rng=0)


def pipeline():
    y, X = numbers()
    return make_pipeline(FVRSelector(0.3, n_splits=5, random_state=0), LinearRegression()).fit(X, y)


def array_selector():
    y, X = numbers()
    return FVRSelector(0.2, include=["x1", 4], random_state=1).fit(X.to_numpy(), y.to_numpy())


def stepped():
    start = R_compat.lm("y ~ factor(sex) + offset(age)", patients(), "w")
    return R_compat.step(start, "~ . + poly(bmi, 2) + site * s5 + I(bp > 95) + log(s3)")


COV = [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]
GIVEN = [(range(60), range(60, 120)), (range(70, 120), range(50))]

# Name: how to make it, and how to read it. Each is frozen as a pickle and as answers.
STORED = {
    "Stepwise": (lambda: by_formula(fvr.Stepwise), lambda model: read_path(model.fit())),
    "FVR": (lambda: by_formula(fvr.FVR), lambda m: read_estimates(m.fit(n_splits=3, rng=0))),
    "StepwiseResults": (lambda: by_formula(fvr.Stepwise).fit(), read_path),
    "SearchResults": (lambda: by_formula(fvr.Stepwise).search(), read_search),
    "FVRResults": (lambda: by_formula(fvr.FVR).fit(n_splits=4, rng=1), read_estimates),
    "FVRResults-given": (lambda: estimates(splits=GIVEN, lam="bootstrap"), read_estimates),
    "FVRResults-groups": (
        lambda: estimates(groups=np.arange(120) // 3, test="bootstrap"),
        read_estimates,
    ),
    "FVRResults-dask": (
        on_dask,
        lambda r: {"frame": r.to_frame(), "new": r.select(0.5).predict(patients()[:4])},
    ),
    "Selection": (lambda: by_formula(fvr.FVR).fit(rng=1).select(0.6), read_selection),
    "refit": (lambda: fvr.Stepwise(*numbers()).fit().refit(3), read_refit),
    "refit-weighted": (lambda: by_formula(fvr.Stepwise).fit().refit(3), read_refit),
    "refit-dask": (lambda: on_dask().path.refit(2), lambda f: attributes(f, "params", "bse")),
    "Summary": (lambda: estimates().summary(), lambda s: {"text": "FVR" in s.as_text()}),
    "FVRSelector": (array_selector, read_selector),
    "pipeline": (pipeline, lambda p: {"new": p.predict(numbers()[1][:4]), **read_selector(p[0])}),
    "Fit": (stepped, read_lm),
    "FalseSelections": (lambda: fvr.false_selections([1, 2], [1, 0, 0], cov=COV), read_verdict),
    "DependenceGraph": (lambda: fvr.DependenceGraph([1, 0, 0], COV), read_graph),
    "Design": (lambda: fvr.simulate.Design(9, [1, 0, 2], COV, 2, "heavy-tailed"), read_design),
    "SimulationResults": (
        lambda: fvr.simulate.run(fvr.simulate.PAPER["misordered"], n_replicates=3, rng=0),
        read_simulation,
    ),
}


def fit_file(form, *options):
    with tempfile.TemporaryDirectory() as folder:
        patients().to_csv(file := Path(folder, "data.csv"), index=False)
        text = command("fit", str(file), "--seed", "2", "--format", form, *options)
    if form == "csv":
        return pd.read_csv(io.StringIO(text))
    # The keys are promised, but not the wording or the version.
    document = json.loads(text)
    return document | {key: type(document[key]).__name__ for key in ("fvr_version", "stop_reason")}


def paper_tables():
    with tempfile.TemporaryDirectory() as folder:
        command("paper", "--out", folder, "--replicates", "2", "--seed", "1")
        files = sorted(file.name for file in Path(folder).iterdir())
        tables = {name: pd.read_csv(Path(folder, f"{name}.csv"))[:3] for name in fvr.simulate.PAPER}
    return {"files": files, **tables}


def wide():
    y, X = fvr.simulate.block_design(40, 150, 2, 3, 0.5).sample(0)
    results = fvr.FVR(y, X).fit(5, n_splits=3, rng=np.random.default_rng(0))
    return {"frame": results.to_frame(), "orders": results.split_orders}


def search(*arguments):
    return read_search(fvr.Stepwise(*numbers()).search(*arguments))


# Seeded answers beyond those of the stored objects.
ANSWERS = {
    "defaults": lambda: fvr.FVR(*numbers()).fit(rng=0).to_frame(),
    "wide": wide,
    "permutation": lambda: read_estimates(estimates(test="permutation")),
    "bootstrap": lambda: read_estimates(estimates(test="bootstrap", train_size=0.6, lam=0.7)),
    "lasso": lambda: read_estimates(estimates(ordering="lasso")),
    "callable": lambda: read_estimates(estimates(ordering=lambda y, X: np.argsort(-abs(y @ X)))),
    "terms": lambda: read_path(
        fvr.Stepwise(*numbers(), terms={"fats": ["s1", "s2"]}, intercept=False).fit(4)
    ),
    "backward": lambda: search("backward", "bic"),
    "penalty": lambda: search("forward", 3.0, ["age"], 2),
    "lm": lambda: read_lm(R_compat.lm("y ~ bmi * site + s5", patients())),
    "block_design": lambda: read_design(fvr.simulate.block_design(8, 2, 2, 1, 1)),
    "fixed design": lambda: read_verdict(
        fvr.false_selections(["s1", "bmi"], np.eye(10)[2], exog=numbers()[1])
    ),
    "fit json": lambda: fit_file("json", "--response", "y", "--exclude", "w"),
    "fit json options": lambda: fit_file(
        "json",
        *("--formula", "log(y) ~ . + bmi:bp", "--weights", "w", "--include", "age"),
        *("--categorical", "sex", "--q", "0.4", "--splits", "7", "--estimate", "incremental"),
    ),
    "fit csv": lambda: fit_file("csv", "--response", "y", "--lam", "bootstrap"),
    "demo": lambda: re.findall(r"^6 \*.*?(\d\.\d+) +(\d\.\d+)", command("demo"), re.M),
    "paper": paper_tables,
}
