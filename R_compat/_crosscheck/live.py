"""Call R, which runs through rpy2 in a process of its own.

An embedded R would rewrite this process's environment, and take over its signals, for good.
"""

import atexit
import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent


def _what_to_install(state: str) -> str:
    folder = os.path.join(os.environ["R_HOME"], "bin") if "R_HOME" in os.environ else None
    rscript = shutil.which("Rscript", path=folder)
    if rscript is None:
        return (
            "crosscheck needs R and rpy2, and R was not found. Install R (on Debian or Ubuntu: "
            "apt-get install r-base-core r-base-dev). crosscheck will then give the pip install "
            "command for the rpy2 that fits it."
        )
    asked = subprocess.run([rscript, _FOLDER / "fitting_rpy2.R"], capture_output=True, text=True)
    requirement = ["rpy2", *asked.stdout.split()][-1]
    return f'crosscheck needs rpy2, which {state}. For your R, run: pip install "{requirement}"'


class RProcess:
    """An R that has run `code`. It starts on the first call, and again after an interrupt."""

    def __init__(self, code: str) -> None:
        self._code = code
        self._forget()
        atexit.register(self.close)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()  # R has one thread
        self._process: Any = None

    def call(self, function: str, **arguments: Any) -> Any:
        """Dicts and tuples become lists, lists become character vectors, and the rest numbers."""
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self._start()
            error, value = self._ask((function, arguments))
        if error is not None:
            raise RuntimeError(f"R could not repeat the analysis: {error}")
        return value

    def _start(self) -> None:
        self.close()
        self._process = subprocess.Popen(
            [sys.executable, "-W", "ignore", _FOLDER / "worker.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the caller, who then closes this
        )
        try:
            state, _ = self._ask((list(map(str, sys.path)), self._code))
        except RuntimeError:
            state = "crashed as it started R"
        if state is not None:
            self.close()
            raise ImportError(_what_to_install(state))

    def _ask(self, request: Any) -> tuple[str | None, Any]:
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise RuntimeError("R stopped without an answer.") from None
        except BaseException:
            self._process.kill()  # its late answer would pass for the next one
            self.close()
            raise

    def close(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        with contextlib.suppress(OSError):
            process.stdin.close()
        process.stdout.close()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


run = RProcess((_FOLDER / "crosscheck.R").read_text("utf-8")).call
