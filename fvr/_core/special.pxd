# SciPy's special functions, looked up on import. A plain cimport would tie the kernels to the
# SciPy that built them, since a function's exported name changes when it gains other types.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer

# The last argument is Cython's own, and 0 will do.
ctypedef double (*OfOne)(double, int) noexcept nogil
ctypedef double (*OfTwo)(double, double, int) noexcept nogil
ctypedef double (*OfThree)(double, double, double, int) noexcept nogil


cdef inline void* find_special(str name, int n_arguments) except NULL:
    """The version of a function that takes and gives doubles."""
    from scipy.special import cython_special

    cdef bytes signature = b"double (" + b"double, " * n_arguments + b"int __pyx_skip_dispatch)"
    for prefix in ["", *[f"__pyx_fuse_{number}" for number in range(4)]]:
        capsule = cython_special.__pyx_capi__.get(prefix + name)
        if capsule is not None and <bytes>PyCapsule_GetName(capsule) == signature:
            return PyCapsule_GetPointer(capsule, signature)
    raise ImportError(f"This SciPy does not export {name} for doubles, which fvr needs.")
