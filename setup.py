"""Builds the C library and the command with make, and puts them and the cases into the package.

PICROM_BUILT names a folder in which make has built them already.
"""

import os
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


def make() -> None:
    """Fails without a traceback, which would bury make's own message in pip's output."""
    if not shutil.which("make"):
        raise SystemExit("Building picrom needs make and GCC. Install them, or install a wheel.")
    if subprocess.call(["make", f"-j{os.cpu_count() or 1}", "BUILD=build"]):
        raise SystemExit("picrom could not be built, for the reason above. A wheel needs no build.")


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        built, package = os.environ.get("PICROM_BUILT"), Path(self.build_lib, "picrom")
        if not built:
            make()
        folder = Path(built or "build")
        for binary in (folder / "picrom", *folder.glob("libpicrom*.so")):
            shutil.copy(binary, package)
            subprocess.run(["strip", "--strip-debug", package / binary.name], check=True)
        shutil.copytree("cases", package / "cases", dirs_exist_ok=True)


class WithBinaries(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class ForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(distclass=WithBinaries, cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": ForAnyPython})
