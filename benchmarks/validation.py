"""What a validation costs, beside as many separate selections."""

import pandas as pd

import fvr

from .report import machine, publish
from .timing import race

N_SELECTIONS = 10 * 5 + 100  # the default folds and subsamples

if __name__ == "__main__":
    print(machine())
    data = fvr.datasets.diabetes()
    chosen = fvr.select("y ~ .", data)
    times = race(
        validate=lambda: chosen.validate(rng=0, progress=False),
        select=lambda: fvr.select("y ~ .", data),
    )
    times["ratio"] = times["validate"] / (N_SELECTIONS * times["select"])
    publish("validation of the diabetes data, in seconds", pd.DataFrame([times]), ".3g")
