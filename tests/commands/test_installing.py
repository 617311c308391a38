"""Installing: make install, the archive, the wheel, and what `make run` builds and installs."""

import os
import subprocess
import sys
import tarfile
import zipfile

import pytest
from command import BUILD, ROOT, SMALL, CommandTest, sets

PROJECT = """
cmake_minimum_required(VERSION 3.13)
project(damping C)
find_package(picrom 0.1 REQUIRED)
add_executable(damping %s)
target_link_libraries(damping picrom::picrom)
"""
OUTSIDE = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}


def output(*words, **options):
    return subprocess.check_output(words, text=True, stderr=subprocess.STDOUT, **options)


class Installing(CommandTest):
    def install(self):
        places = (
            f"BUILD={os.path.relpath(BUILD, ROOT)}",
            "PREFIX=/opt/p",
            f"DESTDIR={self.folder}",
        )
        output("make", "install", *places, cwd=ROOT)
        return self.folder / "opt" / "p"

    def assert_runs_and_reports(self, *program, **settings):
        for words in (
            ["init", "nlld"],
            ["run", "nlld.json", *sets(*SMALL)],
            ["report", "out/nlld"],
        ):
            output(*program, *words, cwd=self.folder, env=OUTSIDE | settings)
        self.assertNotIn("No rates are fitted", (self.out / "report.html").read_text())

    def test_an_installation_runs_and_reports(self):
        self.assert_runs_and_reports(self.install() / "bin/picrom", PICROM_PYTHON=sys.executable)
        done = self.picrom("report", "out/nlld", env={"PICROM_PYTHON": "false"}, status=1)
        self.assertIn("needs Python 3.10 or later with h5py and matplotlib", done.stderr)

    def test_cmake_finds_an_installation(self):
        (self.folder / "CMakeLists.txt").write_text(PROJECT % (ROOT / "examples/damping.c"))
        output("cmake", "-B", "b", f"-DCMAKE_PREFIX_PATH={self.install()}", cwd=self.folder)
        output("cmake", "--build", "b", cwd=self.folder)
        self.assertRegex(output(self.folder / "b/damping"), r"t = 0: from 2\.0[01]")

    def test_cmake_heeds_both_ends_of_a_range_of_versions(self):
        prefix, version = self.install(), self.picrom("--version").stdout.split()[1]
        for wanted, found in ((f"0.1...{version}", 1), (f"0.1...<{version}", 0), ("0...0.1", 0)):
            (self.folder / "CMakeLists.txt").write_text(
                "cmake_minimum_required(VERSION 3.19)\nproject(p NONE)\n"
                f'find_package(picrom {wanted} QUIET)\nmessage("found ${{picrom_FOUND}}")'
            )
            said = output("cmake", "-B", "b", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=self.folder)
            self.assertIn(f"found {found}", said)

    def test_the_report_passes_over_a_python_that_is_too_old(self):
        (self.folder / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 9, 0)")
        old = {"PICROM_PYTHON": sys.executable, "PYTHONPATH": str(self.folder)}
        self.assertIn("needs Python 3.10", self.picrom("report", ".", env=old, status=1).stderr)

    @pytest.mark.long
    def test_the_wheel_carries_its_libraries(self):
        path = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
        output(
            "tools/wheel.sh", BUILD, self.folder / "made", cwd=ROOT, env=OUTSIDE | {"PATH": path}
        )
        (wheel,) = (self.folder / "made").iterdir()
        site = self.folder / "site"
        output(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", site, wheel)
        with zipfile.ZipFile(wheel) as archive:
            names = set(archive.namelist())
            sources = archive.read("picrom/licenses/SOURCES").decode()
        self.assertRegex(sources, r"\nlibhdf5\S* hdf5 1\.")
        plugins = {f"picrom/{plugin.name}" for plugin in BUILD.glob("libpicrom_*.so")}
        self.assertLessEqual(plugins | {"picrom/cases/paper/tsi.json"}, names)
        for binary in ("picrom", "libpicrom.so"):
            for line in output("ldd", site / "picrom" / binary).splitlines():
                self.assertRegex(
                    line, r"picrom\.libs|vdso|ld-linux|lib(c|m|z|gcc_s|stdc\+\+|resolv)\.so"
                )
        self.assert_runs_and_reports(site / "bin/picrom", PYTHONPATH=str(site))

    def test_make_run_builds_only_what_the_machine_can_use(self):
        plan = output("make", "--dry-run", "run", f"BUILD={self.folder}", cwd=ROOT)
        self.assertNotIn("libpicrom_mpi", plan)
        self.assertFalse("ISA_NAME=avx2" in plan and "ISA_NAME=avx512" in plan)
        self.assertIn('run "examples/nlld.json" --out "out/nlld"', plan)

    def test_no_packages_are_installed_on_request(self):
        (self.folder / "apt-get").write_text("#!/bin/sh\necho called; exit 9\n")
        (self.folder / "apt-get").chmod(0o755)
        self.program = ROOT / "tools/packages.sh"
        settings = {"CC": "false", "PATH": f"{self.folder}:{os.environ['PATH']}"}
        done = self.picrom("build", env=settings | {"INSTALL_PACKAGES": "no"}, status=1)
        self.assertEqual(done.stdout, "")
        self.assertIn("build-essential", done.stderr)

    def test_the_c_example_builds_against_an_installation(self):
        prefix = self.install()
        found = os.environ | {
            "PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig"),
            "LD_LIBRARY_PATH": str(prefix / "lib"),
        }
        flags = output(
            "pkg-config", "--define-prefix", "--cflags", "--libs", "picrom", env=found
        ).split()
        output(
            "cc",
            "-Wall",
            "-Wextra",
            "-Werror",
            ROOT / "examples/damping.c",
            *flags,
            cwd=self.folder,
        )
        self.assertIn("libpicrom.so.1 ", output("ldd", self.folder / "a.out", env=found))
        # (amplitude / wavenumber)^2 L / 4 is 2.011 and 3.142
        self.assertRegex(
            output(self.folder / "a.out", env=found),
            r"t = 0: from 2\.0[01]\d to 3\.1[34]\d\n(.*\n){3}t = 4",
        )
        output(prefix / "bin/picrom", "check", prefix / "share/picrom/cases/nlld.json")

    def test_the_archive_has_the_sources_and_one_version(self):
        output("make", "dist", f"BUILD={self.folder}", cwd=ROOT)
        version = self.picrom("--version").stdout.split()[1]
        with tarfile.open(self.folder / f"picrom-{version}.tar.gz") as archive:
            self.assertIn(f"picrom-{version}/kernels/cuda/cuda.mk", archive.getnames())
        self.assertIn(f'version = "{version}"', (ROOT / "pyproject.toml").read_text())
        self.assertIn(f"\nversion: {version}\n", (ROOT / "CITATION.cff").read_text())
