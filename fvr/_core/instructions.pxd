cdef extern from "instructions.h" nogil:
    enum: BLAS, AVX2, AVX512, NEON

    bint can_run(int instructions)
    int register_bytes(int instructions)


cdef int chosen_instructions() except -1
cdef aligned(shape, dtype)
