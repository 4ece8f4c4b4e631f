"""Which register kernels run, and memory that suits them."""

import math

import numpy as np

cdef dict CODES = {"avx512": AVX512, "avx2": AVX2, "neon": NEON, "blas": BLAS}

AVAILABLE = [name for name in CODES if can_run(CODES[name])]  # the fastest first
CHOSEN = AVAILABLE[0]  # tests and benchmarks set it to each in turn


cdef int chosen_instructions() except -1:
    if CHOSEN not in AVAILABLE:
        raise ValueError(f"This processor runs {AVAILABLE}, not {CHOSEN!r}.")
    return CODES[CHOSEN]


cdef aligned(shape, dtype):
    """An empty array that starts on a cache line."""
    room = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    cdef unsigned char[::1] view = room
    return np.ndarray(shape, dtype, room, -<size_t>&view[0] % 64)
