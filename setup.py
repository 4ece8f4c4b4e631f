"""Build the Cython kernels. FVR_SANITIZE=1 adds bounds checks and the C sanitizers."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

checked = os.environ.get("FVR_SANITIZE") == "1"
if checked:
    link_flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=undefined"]
    compile_flags = [*link_flags, "-O1", "-g", "-fno-wrapv", "-fno-omit-frame-pointer"]
else:
    link_flags = []
    compile_flags = [] if sys.platform == "win32" else ["-O3", "-g0"]

kernels = [
    Extension(
        f"fvr._core.{source.stem}",
        [source.as_posix()],
        extra_compile_args=compile_flags,
        extra_link_args=link_flags,
    )
    for source in sorted(Path("fvr/_core").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        kernels,
        build_dir="build/checked" if checked else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "initializedcheck": checked,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
