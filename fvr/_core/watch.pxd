cdef int check_in(double done) except -1 nogil


cdef inline int poll(double* unreported, double work, double done) except -1 nogil:
    """Note `work` more operations, and check in after every few hundredths of a second."""
    unreported[0] += work
    if unreported[0] < 2e8:
        return 0
    unreported[0] = 0
    return check_in(done)
