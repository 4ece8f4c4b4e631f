"""Fit 50 columns of Parquet on two Dask workers of 1.5 GB each, and then in memory.

It needs Linux, 4 GB of disk and 13 GB of memory.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import fvr

from .report import machine, publish

N_ROWS, ROWS_PER_FILE = 10**7, 125_000


def peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def write_part(folder: str, number: int) -> None:
    rng = np.random.default_rng(number)
    data = pd.DataFrame(rng.standard_normal((ROWS_PER_FILE, 50))).add_prefix("x")
    data["y"] = data.iloc[:, :10].sum(axis=1) + rng.standard_normal(ROWS_PER_FILE)
    data.to_parquet(Path(folder, f"{number:03}.parquet"), use_dictionary=False)


def fit(read: Callable[[list[str]], Any], files: list[str]) -> tuple[float, pd.Series]:
    start = time.perf_counter()
    results = fvr.FVR.from_formula("y ~ .", read(files)).fit(rng=0, progress=False)
    seconds = time.perf_counter() - start
    if set(results.path.order[:10]) != {f"x{j}" for j in range(10)}:
        raise SystemExit("The ten signals did not enter first.")
    return seconds, results.fvr


def measure(files: list[str]) -> dict[str, float]:
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "1.5GB"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        on_dask, estimate = fit(dd.read_parquet, files)
        peaks = {
            "worker peak (MB)": max(client.run(peak_megabytes).values()),
            "client peak (MB)": peak_megabytes(),
        }
    in_memory, expected = fit(pd.read_parquet, files)
    np.testing.assert_allclose(estimate, expected)
    return {"Dask (s)": on_dask, "in memory (s)": in_memory, "ratio": on_dask / in_memory, **peaks}


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as data_folder:
        for part in range(N_ROWS // ROWS_PER_FILE):
            write_part(data_folder, part)
        row = measure(sorted(map(str, Path(data_folder).iterdir())))
    publish("cluster", pd.DataFrame({f"{N_ROWS:,}": row}).T.rename_axis("rows"), ".3g")
