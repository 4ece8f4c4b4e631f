"""Record what the installed release promises, in a new folder named for it.

Run it once, on the release itself: python tests/released/freeze.py 0.1.0
"""

import json
import pickle
import sys
import warnings
from importlib import metadata
from pathlib import Path

import promises

import fvr
import R_compat


def write(file, entries):
    lines = [f"{json.dumps(k)}: {json.dumps(promises.plain(v))}" for k, v in entries.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir()
    answers = {name: ask() for name, ask in promises.ANSWERS.items()}
    for name, (make, read) in promises.STORED.items():
        stored = make()
        answers[name] = read(stored)  # first, so that the pickle holds what reading caches
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    report = R_compat.crosscheck(fvr.Stepwise(*promises.numbers()).fit(2))
    (folder / "Report.pickle").write_bytes(pickle.dumps(report, protocol=4))
    write(folder / "answers.json", answers)
    write(folder / "interface.json", promises.interface())
    write(folder / "flags.json", promises.flags())
    write(folder / "libraries.json", {name: metadata.version(name) for name in ("numpy", "pandas")})
