"""Has pytest run the C test programs too, one test to a process, and sets what all tests run under.

PICROM_BUILD names the folder of the build that is tested.
"""

import os
import subprocess
import tempfile

import pytest
from command import BUILD, ROOT, SANITIZED

os.environ.update(
    CUDA_VISIBLE_DEVICES="",  # hardware is for `make test-gpu`
    OPENBLAS_NUM_THREADS="1",  # its idle threads spin at the start of every process
    OMP_WAIT_POLICY="passive",  # some tests start more threads than there are cores
    ASAN_OPTIONS="quarantine_size_mb=16",  # fresh pages cost more than all else in a small run
    PYTHONPATH=str(ROOT / "tools"),
)

if SANITIZED:
    collect_ignore = [
        "commands/test_package.py",  # Python cannot load a sanitized library
        "commands/test_reading.py",
        "commands/test_evaluator.py",
        "commands/test_report.py",
        "commands/test_installing.py",
        "commands/test_manual.py",
        "commands/test_limits.py",  # the sanitizers need terabytes of addresses
        "physics/test_accuracy.py",
        "physics/test_ensembles.py",
        "physics/test_paper.py",  # its long runs take no path that others do not
        # These run none of the build's code, or build their own.
        "commands/test_libraries.py",
        "simulator/test_cuda_toolkit.py",
        "simulator/test_cuda_bundle.py",
        "unit/test_includes.py",
        "reference",
    ]

LACKS_CUDA = not (BUILD / "tests" / "simulated").exists()
NEEDS_CUDA = "needs the CUDA toolkit, with nvcc on the PATH"


class CProgram(pytest.File):
    def collect(self):
        program = BUILD / self.path.relative_to(ROOT).with_suffix("")
        if LACKS_CUDA and self.path.parent.name == "simulator":
            names = ["all"]  # it is not built, and this one test is skipped
        else:
            names = subprocess.check_output([program, "--list"], text=True).splitlines()
        assert names, f"{program} has no tests"
        for name in names:
            test = CTest.from_parent(self, name=name.removeprefix("long "), command=[program, name])
            if name.startswith("long "):
                test.add_marker("long")
            yield test


class CTest(pytest.Item):
    """It passes if its process ends with status 0, so a crash or a leak fails it too."""

    def __init__(self, command, **options):
        super().__init__(**options)
        self.command = command

    def runtest(self):
        with tempfile.TemporaryDirectory() as scratch:
            status = subprocess.call(self.command, cwd=ROOT, env=os.environ | {"TMPDIR": scratch})
        if status:
            pytest.fail(f"{self.name} ended with status {status}", pytrace=False)

    def reportinfo(self):
        return self.path, 0, self.name


def pytest_collect_file(file_path, parent):
    return CProgram.from_parent(parent, path=file_path) if file_path.match("test_*.c") else None


# The sanitizers make these take up to a minute each, and shorter tests take the same paths.
TOO_SLOW_SANITIZED = (
    "test_the_shipped_cases_draw_none",
    "test_no_stretch_of_the_range_goes_unchecked",
    "test_it_meets_the_tolerance_and_grows_no_further",
    "higher_degrees_follow_them_too",
    "landau_damping_has_the_linear_rates",
)


def pytest_collection_modifyitems(items):
    """The long runs of the physics take no path that its short ones do not."""
    physics = ("test_plasmas.py", "test_rates.py", "test_converge.py")
    if SANITIZED:
        items[:] = [
            item
            for item in items
            if item.name not in TOO_SLOW_SANITIZED
            and not (item.path.name in physics and item.get_closest_marker("long"))
        ]


def pytest_runtest_setup(item):
    if LACKS_CUDA and item.path.parent.name == "simulator":
        pytest.skip(NEEDS_CUDA)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI installs all that a test needs, so none may skip: {report.longrepr}"
    return report
