"""Finding the libraries where pkg-config does not know them, or knows them by other names."""

import os
import shutil
import subprocess
import sys

from command import ROOT, CommandTest


class Libraries(CommandTest):
    def make(self, *words, status=0, **settings):
        environment = {key: value for key, value in os.environ.items() if "MAKE" not in key}
        command = ["make", "-C", ROOT, f"BUILD={self.folder}/build", "NVCC=", "MPICC=", *words]
        done = subprocess.run(
            command, env=environment | settings, capture_output=True, text=True, check=False
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stdout + done.stderr

    def link_line(self, *words, **settings):
        plan = self.make("--dry-run", f"{self.folder}/build/picrom", *words, **settings)
        return next(
            line
            for line in plan.splitlines()
            if line.endswith("-o " + f"{self.folder}/build/picrom")
        )

    def test_those_without_pkg_config_files_are_found(self):
        """Fedora has none for OpenBLAS, and conda-forge none for LAPACKE."""
        for name in ("hdf5-serial", "libcjson"):
            flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", name], text=True)
            about = f"Name: {name}\nDescription: -\nVersion: 1\nCflags: {flags}"
            (self.folder / f"{name}.pc").write_text(about)
        line = self.link_line(PKG_CONFIG_LIBDIR=str(self.folder), PKG_CONFIG_PATH="")
        for library in ("cjson", "openblas", "hdf5", "hdf5_hl", "muparser", "cerf", "z"):
            self.assertIn(f"-l{library} ", line)

    def test_a_prefix_and_flags_come_first(self):
        (self.folder / "include").mkdir()
        (self.folder / "include" / "hdf5.h").touch()
        line = self.link_line(f"LIBRARY_PREFIX={self.folder}", "ZLIB_FLAGS=-L/opt/z -lmyz")
        for flag in (
            f"-L{self.folder}/lib -lhdf5",
            f"-rpath,{self.folder}/lib",
            "-lmyz",
            "-rpath,/opt/z",
        ):
            self.assertIn(flag, line)

    def test_a_prefix_may_have_its_libraries_in_lib64(self):
        for name in ("include/hdf5.h", "lib64/libhdf5.so"):
            (self.folder / name).parent.mkdir()
            (self.folder / name).touch()
        self.assertIn(
            f"-L{self.folder}/lib64 -lhdf5", self.link_line(f"LIBRARY_PREFIX={self.folder}")
        )

    def test_a_missing_one_is_named(self):
        said = self.make(
            "CC=false", "libraries", status=2, PKG_CONFIG_LIBDIR="/", PKG_CONFIG_PATH=""
        )
        self.assertRegex(said, "were not found: cjson .*docs/installing.md")

    def test_nothing_is_built_without_them(self):
        compilers = (f"{name.upper()}={shutil.which(name) or ''}" for name in ("nvcc", "mpicc"))
        said = self.make("--keep-going", "MISSING=hdf5", *compilers, status=2)
        self.assertNotRegex(said, "  (compile|link) ")

    def test_a_failed_build_for_pip_ends_with_the_remedy(self):
        copy = self.folder / "sources"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "out"))
        bare = {"CC": "false", "PKG_CONFIG_LIBDIR": "/", "NVCC": "", "MPICC": ""}
        for path, remedy in ((os.environ["PATH"], "libhdf5-dev"), (str(copy), "needs make")):
            done = subprocess.run(
                [sys.executable, "-B", "setup.py", "build_py"],
                cwd=copy,
                env=bare | {"PATH": path},
                capture_output=True,
                text=True,
                check=False,
            )
            self.assertEqual(done.returncode, 1, done.stderr)
            self.assertIn(remedy, "".join(done.stderr.splitlines()[-4:]))
