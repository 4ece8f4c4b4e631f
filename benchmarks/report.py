"""How the benchmarks start, where they write, and how they print tables."""

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from fvr._core.instructions import CHOSEN

OUTPUT = Path("build/benchmarks")


def publish(name: str, table: pd.DataFrame, digits: str = ".2f") -> None:
    """Print a table as Markdown, and save it as CSV."""
    OUTPUT.mkdir(parents=True, exist_ok=True)
    table.to_csv(OUTPUT / f"{name}.csv")
    flat = table.reset_index()
    rows = [list(map(str, flat.columns)), ["---"] * flat.shape[1]]
    rows += [[_cell(value, digits) for value in row] for row in flat.itertuples(index=False)]
    print(f"\n## {name}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def _cell(value: object, digits: str) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else format(value, digits)
    return str(value)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return (
        f"{models[0] if models else platform.processor()}, {os.cpu_count()} cores, {CHOSEN}; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def run_parts(parser: argparse.ArgumentParser, *functions: Callable[..., None]) -> None:
    """Run those that the command line names. Each gets the parser's own options as keywords."""
    parts = {function.__name__: function for function in functions}
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    options = vars(parser.parse_args())
    print(machine())
    for name in options.pop("parts") or parts:
        parts[name](**options)
