"""One generated table with every kind of column, for holding containers and files to one answer."""

import numpy as np
import pandas as pd

GRADES = ["unused", "mid", "low", "high"]  # not in the order of the alphabet
DOSES = [5, 10, 20, 40]  # 40 is unused; ascending, since Parquet keeps no other order of numbers


def make_table(seed, n_rows=160):
    """The response is y, and every other column bears on it.

    x, count, smoker, grade, dose, site and day have gaps. The index is shuffled, and would
    predict y well if it were taken for a column.
    """
    rng = np.random.default_rng(seed)
    grade, dose, site = rng.integers(3, size=(3, n_rows))
    treated, smoker = rng.integers(2, size=(2, n_rows)).astype(bool)
    x, noise = rng.standard_normal((2, n_rows))
    count, days = rng.integers(4, size=n_rows), rng.integers(19_000, 20_000, n_rows)
    y = x + count / 2 + treated - smoker + days / 300 + noise
    y += np.take([0, 2, -1], grade) + np.take([0, 3, 1], dose) + np.take([1, 0, 2], site)
    table = pd.DataFrame(
        {
            "y": y,
            "x": x,
            "count": pd.array(count, "Int64"),
            "treated": treated,
            "smoker": pd.array(smoker, "boolean"),
            "grade": pd.Categorical.from_codes(grade + 1, GRADES),
            "dose": pd.Categorical.from_codes(dose, DOSES),
            "site": np.take(["west", "east", "north"], site),
            "day": pd.to_datetime(days, unit="D"),
        }
    )
    for name in table.columns.drop(["y", "treated"]):
        table.loc[rng.choice(n_rows, 3, replace=False), name] = None
    return table.set_axis(y.argsort().argsort())
