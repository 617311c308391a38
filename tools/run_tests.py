"""Run the C test programs and the Python tests of each build folder, and count them.

usage: run_tests.py BUILD...
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Python cannot load a sanitized library, the sanitizers need terabytes of addresses, the tests of
# building would only repeat themselves, and the paper's long runs take no path that others do not.
UNSANITIZED = (
    "test_package",
    "test_limits",
    "test_libraries",
    "test_cuda_toolkit",
    "test_cuda_bundle",
    "test_paper",
)


def count_tap(output: str) -> Counter[str]:
    skipped = len(re.findall(r"^(?:not )?ok \d+ # SKIP", output, re.MULTILINE))
    passed = len(re.findall(r"^ok \d+ - ", output, re.MULTILINE))
    failed = len(re.findall(r"^not ok \d+ - ", output, re.MULTILINE))
    return Counter(passed=passed, failed=failed, skipped=skipped)


def count_unittest(output: str) -> Counter[str]:
    ran = re.search(r"^Ran (\d+) test", output, re.MULTILINE)
    failed = len(set(re.findall(r"^(?:FAIL|ERROR): (\S+ \S+)", output, re.MULTILINE)))
    skipped = len(re.findall(r"\.\.\. skipped", output))
    passed = int(ran[1]) - failed - skipped if ran else 0
    return Counter(passed=passed, failed=failed, skipped=skipped)


def run(test: Path, build: Path) -> Counter[str]:
    if test.name.startswith("test_cuda") and not (build / "tests" / "simulated").exists():
        print(f"skip   {build}: {test.name} needs the CUDA toolkit, with nvcc on the PATH")
        return Counter(skipped=1)
    python = test.suffix == ".py"
    unittest = [
        sys.executable,
        "-B",
        "-m",
        "unittest",
        "discover",
        "-v",
        "-s",
        str(test.parent),
        "-p",
    ]
    command = (
        [*unittest, test.name] if python else [str(build / test.relative_to(ROOT).with_suffix(""))]
    )
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        settings = {
            "CUDA_VISIBLE_DEVICES": "",  # hardware is for `make test-gpu`
            "CMOCKA_MESSAGE_OUTPUT": "TAP",
            "OPENBLAS_NUM_THREADS": "1",  # its idle threads spin at the start of every process
            "OMP_WAIT_POLICY": "passive",  # some tests start more threads than there are cores
            "PICROM_BUILD": str(build),
            "PYTHONPATH": f"{ROOT}/tools:{ROOT}/tests",
            "TMPDIR": scratch,
        }
        done = subprocess.run(
            command,
            cwd=ROOT,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            check=False,
        )
    counts = (count_unittest if python else count_tap)(done.stdout)
    if not counts["failed"] and (done.returncode or not counts.total()):
        counts["failed"] = 1  # a crash, a leak, or no test at all
    if counts["failed"] or counts["skipped"]:
        print(done.stdout)
    verdict = "FAILED" if counts["failed"] else "ok"
    seconds = time.monotonic() - began
    print(f"{verdict:6} {build}: {test.name}, {counts.total()} tests, {seconds:.0f} s", flush=True)
    return counts


def main() -> int:
    tests = sorted((ROOT / "tests").glob("*/test_*"))
    jobs = [
        (test, Path(build))
        for build in sys.argv[1:]
        for test in tests
        if build == sys.argv[1] or not test.name.startswith(UNSANITIZED)
    ]
    with ThreadPoolExecutor(min(4, len(os.sched_getaffinity(0)))) as pool:
        total: Counter[str] = sum(pool.map(lambda job: run(*job), jobs), Counter())
    if os.environ.get("CI"):  # CI installs all that the tests need, so a skip is a fault
        total["failed"] += total.pop("skipped", 0)
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")
    return int(total["failed"] > 0 or not total["passed"])


if __name__ == "__main__":
    sys.exit(main())
