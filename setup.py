"""Build the Cython kernels. FVR_SANITIZE=1 adds bounds checks and the C sanitizers."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("FVR_SANITIZE") == "1"
if checked:
    link_flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
    compile_flags = [*link_flags, "-O0", "-g1", "-fno-wrapv", "-fno-omit-frame-pointer"]
else:
    link_flags = []
    has_own_flags = sys.platform == "win32" or "-O0" in os.environ.get("CFLAGS", "")
    compile_flags = [] if has_own_flags else ["-O3", "-g0"]

# Cython's support code for memoryviews is compiled once, and not into each kernel.
SHARED = "fvr._core._shared"
sources = {f"fvr._core.{p.stem}": [p.as_posix()] for p in sorted(Path("fvr/_core").glob("*.pyx"))}
kernels = [
    Extension(
        name,
        files,
        ["fvr/_core"],
        depends=[p.as_posix() for p in sorted(Path("fvr/_core").glob("*.h"))],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )
    for name, files in {SHARED: [], **sources}.items()
]

setup(
    ext_modules=cythonize(
        kernels,
        build_dir="build/checked" if checked else "build/cython",
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
