"""The command on CSV files of 200 MB, beside `pandas.read_csv`. It needs Linux.

It runs `fvr select`, unless its arguments name the commands: `fit`, or `select fit`.
"""

import gzip
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv

from .report import machine, publish
from .timing import in_new_python

BYTES = 200 * 10**6
MEASURED = """
import contextlib, io, time
{imports}
start, cpu = time.perf_counter(), time.process_time()
with contextlib.redirect_stdout(io.StringIO()):
    {call}
print(time.perf_counter() - start, time.process_time() - cpu)
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
"""


def numbers(n_columns: int, width: float, digits: int | None = None) -> pd.DataFrame:
    """As many rows as fill the file, if a cell takes `width` bytes."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((round(BYTES / n_columns / width), n_columns))
    values[:, 0] += values[:, 1:6].sum(axis=1)
    names = ["y", *(f"x{j}" for j in range(1, n_columns))]
    return pd.DataFrame(values if digits is None else values.round(digits), columns=names)


def with_factor_and_gaps() -> pd.DataFrame:
    rng, data = np.random.default_rng(1), numbers(20, 9.65, 6)
    data["site"] = rng.choice(["north", "south", "east", "west"], len(data))
    for name in "x7", "x8", "site":
        data[name] = data[name].mask(rng.random(len(data)) < 0.01)
    return data


SHAPES: dict[str, Callable[[], pd.DataFrame]] = {
    "17 digits": lambda: numbers(50, 19.6),
    "short numbers": lambda: numbers(50, 5.4, 2),
    "wide": lambda: numbers(20_000, 10.4, 7),
    "factor and gaps": with_factor_and_gaps,
}


def write(data: pd.DataFrame, file: Path) -> None:
    """Arrow writes ten times as fast as pandas."""
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(data), file, options)


def measure(file: Path) -> pd.DataFrame:
    calls = {"read_csv": ("import pandas", f"pandas.read_csv({str(file)!r})")}
    for command in sys.argv[1:] or ["select"]:
        flags = ["--seed", "0"] if command == "fit" else []
        arguments = [command, str(file), "--response", "y", "--missing", "drop", *flags]
        calls[command] = "from fvr._cli import main", f"assert main({arguments}) == 0"
    rows = {
        name: in_new_python(MEASURED.format(imports=imports, call=call))
        for name, (imports, call) in calls.items()
    }
    table = pd.DataFrame(rows, ["seconds", "CPU seconds", "peak (MB)"]).T
    return table.assign(**{"peak / read_csv's": table["peak (MB)"] / rows["read_csv"][-1]})


if __name__ == "__main__":
    print(f"{machine()}, pandas {pd.__version__}")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        plain, packed = Path(folder, "data.csv"), Path(folder, "data.csv.gz")
        for shape, make in SHAPES.items():
            write(make(), plain)
            rows[shape] = measure(plain)
        packed.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=1))
        rows[f"{shape}, gzip"] = measure(packed)
    publish("files", pd.concat(rows, names=["file", "program"]))
