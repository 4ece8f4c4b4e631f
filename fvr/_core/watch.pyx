"""Lets a long kernel be interrupted, and tell how far it is."""

import threading

from cpython.exc cimport PyErr_CheckSignals

# `watcher.report`, where a thread sets it, takes the share of the work done and may raise.
watcher = threading.local()


cdef int check_in(double done) except -1 nogil:
    with gil:
        PyErr_CheckSignals()
        report = getattr(watcher, "report", None)
        if report is not None:
            report(done)
    return 0
