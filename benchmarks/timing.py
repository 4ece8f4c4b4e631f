"""Clocks for Python calls and for R."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def race(rounds: int = 3, **calls: Callable[[], Any]) -> dict[str, float]:
    """The best time of each call. They take turns, so that a busy spell slows all of them."""
    best = dict.fromkeys(calls, np.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            time.sleep(0.2)  # BLAS threads spin for a while after the previous call
            spent = 0.0
            while spent < 1.5:
                start = time.perf_counter()
                call()
                seconds = time.perf_counter() - start
                best[name], spent = min(best[name], seconds), spent + seconds
    return best


def peak_megabytes(call: Callable[[], Any]) -> float:
    """All working memory comes from NumPy, so tracemalloc sees it."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_r(task: str, steps: int, limit: float, **arrays: np.ndarray) -> tuple[float, Any]:
    """The seconds and the answer, or NaN and None if R is absent or takes over twice the limit."""
    if not shutil.which("Rscript"):
        return np.nan, None
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            np.asarray(values, float).ravel("F").tofile(Path(folder, name))
        script = Path(__file__).with_name("peers.R")
        command = ["Rscript", script, folder, task, *map(str, (len(arrays["y"]), steps, limit))]
        try:
            output = subprocess.check_output(command, timeout=2 * limit)
        except subprocess.TimeoutExpired:
            return np.nan, None
    result = json.loads(output)
    return result["seconds"][0], result["answer"]


def in_new_python(code: str, timeout: float | None = None) -> list[float]:
    """The numbers that the code prints."""
    output = subprocess.check_output([sys.executable, "-c", code], timeout=timeout)
    return [float(word) for word in output.split()]
