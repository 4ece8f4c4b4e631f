"""`fvr fit`: from a file to the split estimates and the chosen model."""

import argparse
import secrets

from .._models import FVR, model_on
from .._select.splits.estimates import ESTIMATES
from .._support.checks import fraction
from . import loading, output, runs

_EPILOG = f"""\
'fvr --help' tells how files are read.

examples:
  fvr fit data.csv --response y --exclude id --seed 1
  fvr fit data.xlsx --formula 'log(y) ~ a * b + c' --format json

--format csv:
  A row for each size: the columns of FVRResults.to_frame(), and selected.
{runs.SHARED_OUTPUT}
{runs.PATH_KEYS}
  seed, n_splits, test         the settings of the splits
  fvr, fvr_se                  the incremental estimate for each size from 1,
                               and its Monte Carlo error
  fvr_projected,               the same for the projected estimate
    fvr_projected_se
  rsquared, untestable, lam    one number for each size from 1
"""


def _lam(text: str) -> float | str:
    return text if text == "bootstrap" else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    parser.set_defaults(imputation=None)
    loading.add_model_arguments(parser)

    add = parser.add_argument_group("the estimates").add_argument
    add("--q", type=float, default=0.1, help="the share of false terms that is acceptable (0.1)")
    add("--splits", metavar="N", type=int, default=50, help="the number of random splits (50)")
    add("--max-steps", metavar="N", type=int, help="the largest model size (at most 100)")
    add("--seed", metavar="N", type=loading.count, help="the random seed (drawn, and reported)")
    add("--estimate", choices=list(ESTIMATES), default="projected", help="to choose by (projected)")
    add("--train-size", metavar="F", type=float, default=0.5, help="rows that order terms (0.5)")
    add("--lam", metavar="F", type=_lam, default=0.5, help="p-value threshold, or bootstrap (0.5)")
    add("--test", choices=["f", "permutation", "bootstrap"], default="f", help="held-out test (f)")
    add("--jobs", metavar="N", type=int, help="the number of threads (all cores)")

    output.add_arguments(parser)
    loading.add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    q = fraction(arguments.q, "--q", closed=True)
    output.prepare(arguments)
    design, groups = loading.load_design(arguments, groups_apart=True)
    seed = secrets.randbelow(2**31) if arguments.seed is None else arguments.seed
    results = model_on(FVR, design).fit(
        arguments.max_steps,
        n_splits=arguments.splits,
        train_size=arguments.train_size,
        groups=groups,
        lam=arguments.lam,
        test=arguments.test,
        rng=seed,
        n_jobs=arguments.jobs,
    )
    chosen = results.select(q, arguments.estimate)
    output.write(runs.SplitRun(chosen, seed, results), arguments)
