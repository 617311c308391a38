"""The bundle, unpacked elsewhere: on the CPU, and its check-gpu on the simulator."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from command import BUILD, SMALL, CommandTest, rows, sets

ARCHIVE = BUILD / "picrom-bundle.tar.gz"
SIMULATED = BUILD / "tests" / "simulated"


class Bundle(CommandTest):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="with space ")
        cls.addClassCleanup(scratch.cleanup)
        with tarfile.open(ARCHIVE) as archive:
            archive.extractall(scratch.name)
        (cls.unpacked,) = Path(scratch.name).iterdir()

    def setUp(self):
        super().setUp()
        self.bundle = self.folder / "a bundle"
        shutil.copytree(self.unpacked, self.bundle, copy_function=os.link)
        self.program = self.bundle / "picrom"

    def replace(self, name, script):
        (self.bundle / name).unlink(missing_ok=True)  # it is a link to the other tests' file
        (self.bundle / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.bundle / name).chmod(0o755)

    def assert_solved_as_here(self, folder):
        self.program = BUILD / "picrom"
        self.small("run", flags=["--out=here"])
        self.assertEqual(*(rows(f / "diagnostics.csv") for f in (folder, self.folder / "here")))

    def test_it_is_small_and_carries_the_licences(self):
        self.assertLess(ARCHIVE.stat().st_size, 40e6)
        self.assertTrue(list(self.bundle.glob("licenses/*hdf5*")))
        self.assertFalse(list(self.bundle.glob("lib/libcublas*")))

    def test_it_takes_only_the_c_library_from_the_machine(self):
        done = self.small("run", env={"LD_DEBUG": "files"})
        loaded = [Path(path) for path in re.findall(r"calling init: (.*)", done.stderr)]
        foreign = {path.name for path in loaded if self.bundle not in path.parents}
        self.assertGreater(len(loaded) - len(foreign), 5)
        self.assertLessEqual(foreign, {path.name for path in self.bundle.glob("glibc/*")})
        self.assert_solved_as_here(self.out)

    def test_it_runs_in_a_root_that_holds_nothing_but_a_shell(self):
        shell = os.path.realpath("/bin/sh")
        needed = re.findall(r"/\S+", subprocess.check_output(["ldd", shell], text=True))
        for source, place in [(shell, "/bin/sh"), *((path, path) for path in needed)]:
            (self.folder / place[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, self.folder / place[1:])
        (self.folder / "dev").mkdir()
        chroot = shutil.which("chroot", path=f"{os.defpath}:/usr/sbin")
        self.program, *words = [*(["unshare", "-r"] if os.getuid() else []), chroot, self.folder]
        if subprocess.run([self.program, *words, "/bin/sh", "-c", ":"], check=False).returncode:
            self.skipTest("needs root, or user namespaces")
        self.picrom(*words, "/a bundle/picrom", "run", "/a bundle/cases/nlld.json", *sets(*SMALL))
        self.assert_solved_as_here(self.out)

    def test_without_a_gpu_the_check_says_so(self):
        self.program = self.bundle / "check-gpu"
        self.assertIn("there is no GPU to check: ", self.picrom(status=2).stderr)
        self.assertIn("--second: no such flag", self.picrom("--second", "5", status=2).stderr)
        self.assertFalse(list(self.folder.glob("*.txt")))

    def test_its_plugin_loads_through_either_c_library(self):
        self.replace("getconf", "echo glibc 2.17")
        libraries = re.findall(r"-L(\S+)", (BUILD / "toolkit").read_text())
        settings = {"LD_LIBRARY_PATH": str(SIMULATED), "CUDA_LIBRARIES": ":".join(libraries)}
        for path in (os.environ["PATH"], f"{self.bundle}:{os.environ['PATH']}"):
            done = self.picrom("info", env=settings | {"PATH": path})
            self.assertIn("cuda: cudaGetDeviceCount: ", done.stdout)

    def simulate(self):
        (self.bundle / "lib/libpicrom_cuda.so").unlink()
        shutil.copy(SIMULATED / "libpicrom_cuda.so", self.bundle / "lib")

    def test_the_hardware_tests_take_its_plugin(self):
        self.simulate()
        self.program = self.bundle / "bin/test_cuda"
        self.assertIn("PASSED", self.picrom("the_svd_of_one_column_is_its_norm").stderr)

    def fake_libraries(self, folder, cudart):
        (self.folder / folder).mkdir(parents=True)
        (self.folder / folder / cudart).touch()
        return str(self.folder / folder)

    def test_the_libraries_of_the_builds_runtime_come_first(self):
        script = (self.bundle / "lib/environment.sh").read_text()
        (major,) = re.findall(r"^cudart=libcudart.so.(\d+)$", script, re.MULTILINE)
        other = self.fake_libraries("other/lib64", "libcudart.so.10")
        # A virtual environment that is on the PATH, but has not been activated.
        subprocess.check_call([sys.executable, "-m", "venv", "--without-pip", self.folder / "env"])
        (packages,) = self.folder.glob("env/lib/python3*/site-packages")
        pips = self.fake_libraries(packages / f"nvidia/cu{major}/lib", f"libcudart.so.{major}")
        self.replace("bin/picrom", 'echo "$LD_LIBRARY_PATH"')
        path = f"{self.folder}/env/bin:{os.defpath}"
        settings = {"PATH": path, "CUDA_HOME": f"{self.folder}/other", "LD_LIBRARY_PATH": other}
        searched = subprocess.check_output([self.program], env=settings, text=True)
        self.assertEqual(searched.strip().split(":")[-2:], [pips, other])
        self.assertEqual(searched.count(other), 1)

    def test_it_needs_no_home(self):
        for program in (self.program, self.bundle / "check-gpu"):
            text = subprocess.check_output([program, "--help"], env={"PATH": os.defpath}, text=True)
            self.assertIn("usage", text.lower())

    def test_the_check_goes_on_past_failures_and_reports_them(self):
        self.simulate()
        (self.bundle / "bin/picrom").rename(self.bundle / "bin/real")
        # The simulator is too slow for the self-test's sizes, and for the steps and higher ranks.
        self.replace(
            "bin/picrom",
            'echo "batches $PICROM_CUDA_L2_BATCHES: $*"\n'
            'case "$*" in selftest*) exit 0 ;; *rank=8*cuda*) exit 1 ;; *rank=1*) exit 0 ;;\n'
            'speedup*) set -- "$@" --steps=2 --repeats=1 ;; esac\n'
            'exec "${0%/*}/real" "$@"',
        )
        self.replace("bin/test_cuda", "echo a test has failed; exit 1")
        self.replace(
            "compute-sanitizer",
            'echo "$@"; case "$*" in *memcheck*) ;; *resident*) exit 124 ;;\n'
            '*weighted*) echo "========= Error: Device not supported."; exit 1 ;;\n'
            "*) exit 1 ;; esac",
        )
        self.program = self.bundle / "check-gpu"
        tiny = sets("plasma.particles=200", "time.end=0.004", "eim.harmonics=1", "mesh.cells=8")
        path = f"{self.bundle}:{os.environ['PATH']}"
        settings = {"LD_LIBRARY_PATH": str(SIMULATED), "PATH": path}
        self.picrom("--members=4,9", *tiny, env=settings, status=1)
        (report,) = (path.read_text() for path in self.folder.glob("picrom-gpu-*.txt"))
        for pattern in (
            r"ok +self-test.*\nFAILED +hardware tests.*\nok +compute-sanitizer's memcheck of resid",
            r"TIMED OUT +compute-sanitizer's racecheck of resident.*\n"
            r"not run +compute-sanitizer's racecheck of weighted.*\n"
            r"(FAILED +compute-sanitizer's racecheck.*\n){2}ok +hrom against fom",
            r"ok +benchmark of the grid, cuda",
            "a test has failed",
            "--kernel-name kns=picrom_ ",
            r"\n +4( +[\d.e+-]{2,}){6}\n +9( +[\d.e+-]{2,}){6}\n",
            r"cuBLAS\n +eim +3( +[\d.e+]+){2}\n +eim +8 +- +-\n +fitted +6( +[\d.e+]+){2}\n",
            r"batches : speedup .*rank=12 --set=reduction.force=fitted .*--backend=cuda",
            r"fom with 4 members: \d[\d.e+-]* ms per step in L2 batches, and \d[\d.e+-]* without",
            r"(?s)batches on: speedup .*batches off: speedup ",
            r"fom with 9 small members: [\d.e+-]{2,} ms per step, \d[\d.e+-]* times",
            r"rate_kernel +2 .*%",
            r"cuBLAS +6 .*%",
        ):
            self.assertRegex(report, pattern)
