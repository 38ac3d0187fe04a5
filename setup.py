"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("rbo/_core")

# Directed rounding needs the first three, which come after the user's CFLAGS and so override them.
FLAGS = ["-fno-fast-math", "-frounding-math", "-ffp-contract=off", "-fno-math-errno", "-O3", "-g0"]
FLAGS += ["-Wno-unused-function"]  # Cython writes converters that nothing calls

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(
        f"rbo._core.{source.stem}",
        [str(source)],
        include_dirs=[str(CORE)],
        depends=[str(CORE / "rounding.h")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
