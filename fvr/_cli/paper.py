"""`fvr paper`: redraw the simulations of the paper."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .. import simulate
from .._support.checks import optional_module
from .._truth.graph import DependenceGraph

_TITLES = {
    "contrast": "stand-ins are false for the FDR, but not for the FVR",
    "ideal": "the estimates follow the true FVR",
    "misordered": "the incremental estimate runs low",
    "many-signals": "the split estimates run high at first",
    "noisy": "half the rows give a higher FVR",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where to write")
    parser.add_argument(
        "--replicates", metavar="N", type=int, default=100, help="data sets per setting (100)"
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="the random seed (0)")


def run(arguments: argparse.Namespace) -> None:
    import joblib

    figures = optional_module("matplotlib.figure", "plot", "fvr paper")
    arguments.out.mkdir(parents=True, exist_ok=True)

    def save(figure: Any, name: str) -> None:
        figure.savefig(arguments.out / f"{name}.png", dpi=150)
        print(arguments.out / f"{name}.png")

    print(f"{arguments.replicates} replicates of 50 splits each, seed {arguments.seed}")
    for number, (name, design) in enumerate(simulate.PAPER.items()):
        # PathFits this small spend much of their time in Python, so threads would only take turns.
        with joblib.parallel_config("loky"):
            results = simulate.run(
                design, n_replicates=arguments.replicates, rng=[arguments.seed, number]
            )
        results.to_frame().to_csv(arguments.out / f"{name}.csv", float_format="%.5f")
        print(arguments.out / f"{name}.csv")
        figure = figures.Figure((6.8, 5), layout="constrained")
        results.plot(figure.subplots()).set_title(f"{name}: {_TITLES[name]}", fontsize=11)
        save(figure, name)

    figure = figures.Figure((6.8, 3.3), layout="constrained")
    _example_graph().plot(["x2", "x3", "x5", "x7"], figure.subplots(1, 2))
    save(figure, "graph")


def _example_graph() -> DependenceGraph:
    """A graph on which the selection above has the paper's proportions: 1/4, 3/4 and 1/2."""
    precision = np.eye(8)
    for a, b in (1, 2), (3, 4), (4, 5), (5, 6), (7, 8):
        precision[a - 1, b - 1] = precision[b - 1, a - 1] = -0.4
    return DependenceGraph([1, 0, 1, 0, 0, 0, 0, 0], np.linalg.inv(precision))
