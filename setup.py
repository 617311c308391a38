"""Builds the C library with make, and puts it into the Python package."""

import os
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        subprocess.run(["make", f"-j{os.cpu_count() or 1}", "shared"], check=True)
        for library in Path("build").glob("libpicrom*.so"):
            shutil.copy(library, Path(self.build_lib, "picrom"))


class WithBinaries(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class ForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(distclass=WithBinaries, cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": ForAnyPython})
