"""`fvr select`: from a file to the model that the direct estimate chooses."""

import argparse

from .._models import Stepwise
from .._support.checks import fraction
from . import loading, output

_EXAMPLES = (
    "examples: fvr select data.csv --response y --exclude id  |  "
    "fvr select data.xlsx --formula 'log(y) ~ a * b + c' --q 0.2 --format json"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.set_defaults(groups=None)
    loading.add_model_arguments(parser)

    add = parser.add_argument_group("the choice").add_argument
    add("--q", type=float, default=0.1, help="the share of false terms that is acceptable (0.1)")
    add("--max-steps", metavar="N", type=int, help="the length of the forward path (at most 100)")
    add("--n-candidates", metavar="N", type=int, help="the number of columns before any screening")

    output.add_arguments(parser)
    loading.add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    q = fraction(arguments.q, "--q", closed=True)
    output.prepare(arguments)
    path = loading.load_model(Stepwise, arguments)[0].fit(arguments.max_steps)
    output.write(output.DirectRun(path, path.select(q, arguments.n_candidates)), arguments)
