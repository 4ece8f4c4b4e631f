"""`fvr select`: from a file to the model that the direct estimate, or a search, chooses."""

import argparse
import secrets
from typing import Any

from .._design.reading import Imputing
from .._models import Stepwise, model_on
from .._results.selection import Selection
from .._select.search.criteria import CRITERIA
from .._select.selection import SelectSettings, select_on_design
from .._support.checks import fraction
from . import loading, output, runs

_EPILOG = f"""\
'fvr --help' tells how files are read.

examples:
  fvr select data.csv --response y --exclude id
  fvr select data.xlsx --formula 'log(y) ~ a * b + c' --q 0.2 --format json
  fvr select data.sav --response died --family binomial --criterion pvalue
  fvr select pupils.csv --response score --groups school --missing impute
  fvr select data.csv --response y --validate --describe --seed 1

--format csv:
  A row for each chosen term: rank, term, chance, and stand_ins joined by " | ".
  With --criterion it has the first three, in order of entry.
{runs.SHARED_OUTPUT}
  chance, fvr                  the chance of each chosen term, and their mean
 without --criterion:
  stand_ins                    those of each chosen term
  n_candidates                 the number of rivals allowed for
{runs.PATH_KEYS}
 with --criterion:
  criterion, direction         the settings; for pvalue also enter and remove
  steps                        the columns of SearchResults.steps
"""
_OF_DIRECT, _OF_SEARCHES = (
    ("q", "n_candidates", "imputation"),
    ("direction", "enter", "remove"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EPILOG
    loading.add_model_arguments(parser)

    add = parser.add_argument_group("the choice").add_argument
    add("--q", type=float, help="the share of false terms that is acceptable (0.1)")
    add("--max-steps", metavar="N", type=int, help="the most steps of the path (100) or search")
    add("--n-candidates", metavar="N", type=int, help="the number of columns before any screening")

    add = parser.add_argument_group("imputations").add_argument
    add("--imputation", metavar="NAME", help="the column that numbers them; 0 is the original")

    add = parser.add_argument_group("for --missing impute and --validate").add_argument
    add("--seed", metavar="N", type=loading.count, help="the random seed (drawn, and reported)")
    add("--jobs", metavar="N", type=int, help="the number of threads that validate (all cores)")

    add = parser.add_argument_group("to search by a criterion instead").add_argument
    add("--criterion", type=str.lower, choices=CRITERIA, help="what a move must improve")
    add("--direction", choices=["both", "forward", "backward"], help="the moves allowed (both)")
    add("--enter", metavar="P", type=float, help="the p-value below which a term enters (0.05)")
    add("--remove", metavar="P", type=float, help="the p-value above which it leaves (0.1)")

    output.add_arguments(parser)
    loading.add_file_arguments(parser)


def _given(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    values = {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def run(arguments: argparse.Namespace) -> None:
    for name in _given(arguments, _OF_DIRECT if arguments.criterion else _OF_SEARCHES):
        fault = "does not go with" if arguments.criterion else "needs"
        raise ValueError(f"--{name.replace('_', '-')} {fault} --criterion.")
    q = 0.1 if arguments.q is None else fraction(arguments.q, "--q", closed=True)
    seed, is_random = arguments.seed, arguments.missing == "impute" or arguments.validate
    if seed is not None and not is_random:
        raise ValueError("--seed needs --missing impute or --validate; nothing else is random.")
    if seed is None and is_random:
        seed = secrets.randbelow(2**31)
    if arguments.jobs is not None and not arguments.validate:
        raise ValueError("--jobs needs --validate.")
    if arguments.criterion and arguments.plot_kind == "choice":
        raise ValueError("--plot-kind choice does not go with --criterion.")
    if arguments.criterion and arguments.missing == "impute":
        raise ValueError("--missing impute does not go with --criterion.")
    output.prepare(arguments)
    if arguments.criterion:
        model = model_on(Stepwise, loading.load_design(arguments)[0])
        options = _given(arguments, ("criterion", "max_steps", *_OF_SEARCHES))
        output.write(runs.SearchRun(model.search(**options), seed), arguments)
        return
    design = loading.load_design(
        arguments, Imputing(rng=seed if arguments.missing == "impute" else None)
    )[0]
    settings = SelectSettings(q, arguments.max_steps, arguments.n_candidates)
    output.write(runs.DirectRun(Selection(select_on_design(design, settings)), seed), arguments)
