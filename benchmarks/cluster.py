"""Fit 50 columns of Parquet on two Dask workers of 1.5 GB each. It needs Linux and 4 GB of disk."""

import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import fvr

from .report import machine, publish

ROWS_PER_FILE = 125_000


def peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def write_part(folder: str, number: int) -> None:
    rng = np.random.default_rng(number)
    data = pd.DataFrame(rng.standard_normal((ROWS_PER_FILE, 50))).add_prefix("x")
    data["y"] = data.iloc[:, :10].sum(axis=1) + rng.standard_normal(ROWS_PER_FILE)
    data.to_parquet(Path(folder, f"{number:03}.parquet"), use_dictionary=False)


def measure(folder: str, n_rows: int) -> dict[str, float]:
    files = sorted(map(str, Path(folder).iterdir()))[: n_rows // ROWS_PER_FILE]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": "1.5GB"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        start = time.perf_counter()
        results = fvr.FVR.from_formula("y ~ .", dd.read_parquet(files)).fit(rng=0)
        seconds = time.perf_counter() - start
        if set(results.path.order[:10]) != {f"x{j}" for j in range(10)}:
            raise SystemExit("The ten signals did not enter first.")
        return {
            "seconds": seconds,
            "worker peak (MB)": max(client.run(peak_megabytes).values()),
            "client peak (MB)": peak_megabytes(),
        }


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as data_folder:
        for part in range(10**7 // ROWS_PER_FILE):
            write_part(data_folder, part)
        rows = {f"{n:,}": measure(data_folder, n) for n in (10**6, 10**7)}
    publish("cluster", pd.DataFrame(rows).T.rename_axis("rows"), ".0f")
