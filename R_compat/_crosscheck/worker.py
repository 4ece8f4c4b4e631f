"""The program of the process in which R runs. It is a script, and imports nothing of the package.

It reads pickled requests from standard input and writes a pickled answer to each: first the
module path and the R code to load, then a function's name and its arguments. An answer is a pair
of an error, or None, and a value. Values cross as vectors and lists, never as code.
"""

import importlib
import math
import os
import pickle
import sys
from typing import Any, BinaryIO

_LOAD = """local({{
  {code}
  function(name, arguments) tryCatch(
    list(value = suppressWarnings(do.call(name, arguments))),
    error = function(e) list(error = conditionMessage(e))
  )
}}, new.env(parent = asNamespace("stats")))"""


class _Interpreter:
    def __init__(self, code: str) -> None:
        self.np = importlib.import_module("numpy")
        self.r = importlib.import_module("rpy2.rinterface")
        self.r.initr()
        self.dispatch = self.r.evalr(_LOAD.format(code=code))

    def call(self, function: str, arguments: dict[str, Any]) -> tuple[str | None, Any]:
        answer = self.from_r(self.dispatch(self.to_r(function), self.to_r(arguments)))
        return (answer["error"][0], None) if "error" in answer else (None, answer["value"])

    def to_r(self, value: Any) -> Any:
        r = self.r
        if value is None:
            return r.NULL
        if isinstance(value, dict):
            return r.baseenv["names<-"](self.to_r(tuple(value.values())), self.to_r(list(value)))
        if isinstance(value, tuple):
            return r.ListSexpVector([self.to_r(item) for item in value])
        if isinstance(value, str | list):
            return r.StrSexpVector([value] if isinstance(value, str) else value)
        array = self.np.asarray(value, float)
        vector = r.FloatSexpVector.from_object(array.flatten("F") if array.size else [])
        if array.ndim != 2:
            return vector
        return r.baseenv["dim<-"](vector, r.IntSexpVector(array.shape))

    def from_r(self, value: Any) -> Any:
        r = self.r
        if isinstance(value, r.ListSexpVector):
            items = [self.from_r(item) for item in value]
            names = r.baseenv["names"](value)
            is_named = isinstance(names, r.StrSexpVector)
            return dict(zip(names, items, strict=True)) if is_named else items
        if isinstance(value, r.StrSexpVector):
            return [text if isinstance(text, str) else None for text in value]
        # R's NA is a signalling NaN, on which NumPy would warn.
        numbers = r.baseenv["as.double"](value)
        return self.np.array([math.nan if math.isnan(x) else x for x in numbers])


def _serve(requests: BinaryIO, answers: BinaryIO) -> None:
    def answer(error: str | None, value: Any = None) -> None:
        pickle.dump((error, value), answers)
        answers.flush()

    sys.path[:], code = pickle.load(requests)
    try:
        interpreter = _Interpreter(code)
    except Exception as error:  # a misfit shows as any of several kinds of error
        absent = isinstance(error, ModuleNotFoundError) and str(error.name).startswith("rpy2")
        return answer("is not installed" if absent else f"does not work with this R ({error})")
    answer(None)
    while requests.peek(1):  # type: ignore[attr-defined]
        answer(*interpreter.call(*pickle.load(requests)))
    return None


if __name__ == "__main__":
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what R prints must not pass for an answer
    _serve(sys.stdin.buffer, channel)
