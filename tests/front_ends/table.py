"""One generated table, and the ways to save it.

`python tests/front_ends/table.py FILE.sav` writes the input from which ReadStat's command
(`readstat FILE.sav table.sas7bdat`, then gzip) makes the one fixture that Python cannot write.
"""

import random
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

GRADES = ["low", "mid", "high"]


def generated():
    draw, n = random.Random(3).random, 90  # this stream is the same in every Python
    u = np.array([[draw() for _ in range(6)] for _ in range(n)]).T
    grade, dose, day = (3 * u[0]).astype(int), (3 * u[1]).astype(int), (400 * u[2]).astype(int)
    x, site = (u[3] * 640).round() / 64, (2 * u[4]).astype(int)
    y = 4 * (grade == 1) + 3 * (dose == 1) + day / 80 + x / 2 + 3 * site + u[5]
    frame = pd.DataFrame(
        {
            "GRADE": pd.Categorical.from_codes(grade, GRADES),
            "DOSE": pd.Categorical.from_codes(dose, [5, 10, 20]),
            "SITE": np.array(["east", "west"], object)[site],
            "DAY": pd.to_datetime("2023-01-01") + pd.to_timedelta(day, "D"),
            "X": x,
            "Y": (y * 64).round() / 64,
        }
    )
    for row, name in enumerate(frame):
        frame.loc[3 + 7 * row, name] = None
    return frame


def coded(frame):
    """As statistical programs keep it: GRADE counts from 1, and the text of a gap is empty."""
    grades = frame["GRADE"].cat.codes.replace(-1, np.nan) + 1
    return frame.assign(
        GRADE=grades, DOSE=frame["DOSE"].astype(float), SITE=frame["SITE"].fillna("")
    )


def written(writer, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{writer}")(frame, str(file := Path(folder, "data")), **options)
        return file.read_bytes()


def in_sas_days(frame):
    return frame.assign(DAY=(frame["DAY"] - pd.Timestamp("1960-01-01")).dt.days)


if __name__ == "__main__":
    table = coded(generated())
    days = (table["DAY"] - pd.Timestamp(0)).dt.days  # the command would drop a date's format
    pyreadstat.write_sav(table.assign(DAY=days), sys.argv[1])
