"""`fvr demo`: the diabetes data from start to end."""

import argparse

from .. import datasets
from .._models import FVR


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="the random seed (0)")


def run(arguments: argparse.Namespace) -> None:
    results = FVR.from_formula("y ~ .", datasets.diabetes()).fit(n_splits=500, rng=arguments.seed)
    print("Progression of diabetes in 442 patients (Efron, Hastie, Johnstone and Tibshirani 2004)")
    print(results.summary(), results.select(0.1).summary(), sep="\n\n")
