"""The child of a fork can fit, whatever another thread was doing."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import os, signal, threading, time, warnings
import fvr, threadpoolctl

warnings.simplefilter("ignore")
data = fvr.datasets.diabetes()
before = [library["num_threads"] for library in threadpoolctl.threadpool_info()]

def fit():
    fvr.select("I(y > 140) ~ .", data, family="binomial").summary()

def fit_for_ever():
    while True:
        fit()

threading.Thread(target=fit_for_ever, daemon=True).start()
for _ in range(12):
    time.sleep(0.013)
    child = os.fork()
    if child == 0:
        signal.alarm(60)
        fit()
        after = [library["num_threads"] for library in threadpoolctl.threadpool_info()]
        os._exit(int(after[: len(before)] != before))
    if os.waitpid(child, 0)[1]:
        os._exit(1)
os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="There is no fork here.")
def test_a_fork_while_another_thread_fits():
    assert subprocess.run([sys.executable, "-c", PROGRAM], check=False, timeout=200).returncode == 0
