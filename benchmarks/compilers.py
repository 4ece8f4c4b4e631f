"""Build the kernels with GCC and with clang, and time the same work with each."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fvr

from . import families, selection, speed, workloads
from .report import machine, publish
from .timing import race

COMPILERS = "gcc", "clang"
ROUNDS = 5  # a shared machine needs several for a steady best time


def print_times() -> None:
    calls = {}
    for name, (n, p, steps) in workloads.SHAPES.items():
        calls[f"splits, {name}"] = partial(speed.estimate, *workloads.draw(n, p), steps)
    for family in selection.FAMILIES:
        calls[f"select, {family}"] = partial(selection.summary, *families.draw(family), family)
    for family in "binomial", "cox":
        calls[f"splits, {family}"] = partial(families.estimate, *families.draw(family), family)
    y, X = workloads.draw(500, 50)
    calls["permutation tests"] = partial(fvr.FVR(y, X).fit, 20, test="permutation", rng=0)
    y, X = selection.draw_genotypes(1000, 50_000)
    calls["select, genotypes"] = partial(selection.summary, y, X, "gaussian")
    print(pd.Series(race(1, **calls)).to_json())


def build(compiler: str, folder: Path) -> None:
    for name in "fvr", "R_compat", "benchmarks":
        shutil.copytree(name, folder / name, ignore=shutil.ignore_patterns("*.so"))
    for name in "setup.py", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(name, folder)
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.check_output(command, cwd=folder, env=os.environ | {"CC": compiler})


def times_in(folder: Path) -> pd.Series:
    code = "from benchmarks.compilers import print_times; print_times()"
    return pd.Series(json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=folder)))


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as root:
        best = dict.fromkeys(COMPILERS, np.inf)
        for compiler in COMPILERS:
            build(compiler, Path(root, compiler))
        for compiler in COMPILERS * ROUNDS:
            best[compiler] = np.minimum(times_in(Path(root, compiler)), best[compiler])
    table = pd.DataFrame(best).assign(ratio=best["clang"] / best["gcc"])
    publish("seconds by compiler", table.rename_axis("work"), ".3g")
