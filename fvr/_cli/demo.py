"""`fvr demo`: the diabetes data from start to end."""

import argparse

from .. import datasets
from .._models import FVR, select

_DIRECT = """Progression of diabetes in 442 patients (Efron, Hastie, Johnstone and Tibshirani 2004)

fvr.select("y ~ .", data) chooses by the direct estimate. That is this package's
own; it uses all rows and no random numbers."""
_SPLITS = """fvr.FVR splits the rows at random. The incremental estimate is the paper's, and
the projected one is ours. Prefer the splits to follow the paper, or to
judge another selector, such as the lasso."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", metavar="N", type=int, default=0, help="the seed of the splits (0)"
    )


def run(arguments: argparse.Namespace) -> None:
    data = datasets.diabetes()
    results = FVR.from_formula("y ~ .", data).fit(n_splits=500, rng=arguments.seed)
    print(_DIRECT, select("y ~ .", data).summary(), _SPLITS, results.summary(), sep="\n\n")
