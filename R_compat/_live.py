"""Call R through rpy2. Values cross as vectors and lists, and are never pasted into code."""

import functools
import importlib
import math
import os
import shutil
import subprocess
import threading
import warnings
from importlib import resources
from typing import Any

import numpy as np

_lock = threading.Lock()  # R has one thread


def _what_to_install(cause: Exception) -> str:
    folder = os.path.join(os.environ["R_HOME"], "bin") if "R_HOME" in os.environ else None
    rscript = shutil.which("Rscript", path=folder)
    if rscript is None:
        return (
            "crosscheck needs R and rpy2, and R was not found. Install R (on Debian or Ubuntu: "
            "apt-get install r-base-core r-base-dev), then run: pip install rpy2. With an R "
            "older than 4.5, run instead: pip install rpy2==3.5.17"
        )
    query = 'cat(format(getRversion()), if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")'
    answer = subprocess.run([rscript, "-e", query], capture_output=True, text=True).stdout.split()
    version, requirement = answer[-2:] if len(answer) > 1 else ("", "rpy2")
    absent = isinstance(cause, ModuleNotFoundError) and str(cause.name).startswith("rpy2")
    state = "is not installed" if absent else f"does not work with this R ({cause})"
    return (
        f'crosscheck needs rpy2, which {state}. For R {version}, run: pip install "{requirement}"'
    )


@functools.cache
def start() -> Any:
    """The low-level interface of rpy2, which a user's conversion rules cannot affect."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable")  # R sets some as it starts
            rinterface = importlib.import_module("rpy2.rinterface")
            rinterface.initr()
    except Exception as error:  # a misfit shows as any of several kinds of error
        raise ImportError(_what_to_install(error)) from error
    return rinterface


@functools.cache
def _functions() -> Any:
    code = resources.files(__package__).joinpath("crosscheck.R").read_text()
    return start().evalr(
        f"local({{\n{code}\nenvironment()\n}}, new.env(parent = asNamespace('stats')))"
    )


def _to_r(value: Any) -> Any:
    r = start()
    if value is None:
        return r.NULL
    if isinstance(value, dict):
        return r.baseenv["names<-"](_to_r(tuple(value.values())), r.StrSexpVector(list(value)))
    if isinstance(value, tuple):
        return r.ListSexpVector([_to_r(item) for item in value])
    if isinstance(value, str | list):
        return r.StrSexpVector([value] if isinstance(value, str) else value)
    array = np.asarray(value, np.float64)
    vector = r.FloatSexpVector.from_object(array.flatten("F") if array.size else [])
    return r.baseenv["dim<-"](vector, _to_r(np.array(array.shape))) if array.ndim == 2 else vector


def _from_r(value: Any) -> Any:
    r = start()
    if isinstance(value, r.ListSexpVector):
        items = [_from_r(item) for item in value]
        names = r.baseenv["names"](value)
        return dict(zip(names, items, strict=True)) if isinstance(names, r.StrSexpVector) else items
    if isinstance(value, r.StrSexpVector):
        return list(value)
    # R's NA is a signalling NaN, on which NumPy would warn.
    return np.array([np.nan if math.isnan(x) else x for x in r.baseenv["as.double"](value)])


def run(function: str, **arguments: Any) -> Any:
    """Call a function of crosscheck.R.

    Dicts and tuples become lists, lists become character vectors, and the rest numbers.
    """
    with _lock:
        answer = _from_r(_functions()["guarded"](_to_r(function), _to_r(arguments)))
    if "error" in answer:
        raise RuntimeError(f"R could not repeat the analysis: {answer['error'][0]}")
    return answer["value"]
