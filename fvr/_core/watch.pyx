"""Lets a long kernel be interrupted, and tell how far it is."""

from cpython.exc cimport PyErr_CheckSignals

from .._support.threads import watcher


cdef int check_in(double done) except -1 nogil:
    with gil:
        PyErr_CheckSignals()
        report = getattr(watcher, "report", None)
        if report is not None:
            report(done)
    return 0
