"""Record what the installed release promises, in a new folder named for it.

Run it once, on the release itself, in the folder of the tests: python -m released.freeze NAME
"""

import json
import pickle
import sys
import warnings
from importlib import metadata
from pathlib import Path

import fvr
import R_compat
from released import choices, promises

# These work out much only when asked, so a pickle of a new one holds less than one that was read.
LAZY = "Selection", "SearchResults", "StepwiseResults"


def write(file, entries):
    lines = [f"{json.dumps(k)}: {json.dumps(promises.plain(v))}" for k, v in entries.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    folder = Path(__file__).with_name(sys.argv[1])
    folder.mkdir()
    answers = {name: ask() for name, ask in (promises.ANSWERS | choices.ANSWERS).items()}
    for name, (make, read) in (promises.STORED | choices.STORED).items():
        stored = make()
        if name.startswith(LAZY):
            (folder / f"{name}.unread.pickle").write_bytes(pickle.dumps(stored, protocol=4))
        answers[name] = read(stored)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    report = R_compat.crosscheck(fvr.Stepwise(*promises.numbers()).fit(2))
    (folder / "Report.pickle").write_bytes(pickle.dumps(report, protocol=4))
    write(folder / "answers.json", answers)
    write(folder / "interface.json", promises.interface())
    write(folder / "flags.json", promises.flags())
    write(folder / "libraries.json", {name: metadata.version(name) for name in ("numpy", "pandas")})
