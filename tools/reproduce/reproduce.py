"""Rerun the paper's tables, and write the data behind its figures, into out/reproduce/SIZE.

usage: reproduce.py BUILD quick|standard|full [WORD]    (WORD keeps the rows whose name has it)

A row that is finished is not run again. README.md, here, says which file holds which figure.
"""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
DEFAULT_EIM = ("eim.harmonics=auto", "eim.candidates=auto", "eim.every_steps=auto")
OUR_DEFAULTS = ("preset=none",)
# The member of the paper's phase-space figures, in both cases.
PICTURED_MEMBER = 16


# How the standard size saves time. Rows that touch all members' particles take fewer of those.
QUICK = (*DEFAULT_EIM, "time.step=0.05", "plasma.particles=2000", "adapt.max_rank=5")
LONG_STEP = (*DEFAULT_EIM, "time.step=0.02")
FEW_PARTICLES = (*LONG_STEP, "plasma.particles=20000")
# A high rank needs a short step, so the rows that test the rule for updates stay near the paper's.
SHORT_STEP = (*DEFAULT_EIM, "time.step=0.004", "plasma.particles=20000")


@dataclass(frozen=True)
class Row:
    name: str
    changes: tuple[str, ...]
    nlld: float | None  # the paper's error
    tsi: float | None
    economies: tuple[str, ...] = LONG_STEP


def with_all_members(gamma: int, c1: float, c2: float, nlld: float, tsi: float) -> Row:
    changes = ("adapt.samples=all", f"adapt.gamma={gamma}", f"adapt.c1={c1}", f"adapt.c2={c2}")
    return Row(f"gamma{gamma}_all_{c1}_{c2}", changes, nlld, tsi, SHORT_STEP)


GAMMA_0 = ("adapt.samples=all", "adapt.gamma=0")
GAMMA_1 = ("adapt.samples=all",)
LEAST_SQUARES = "reduction.weights=least_squares"
FIXED = [
    Row("rom_2", ("model=rom", "reduction.rank=2"), 2.19e-2, 6.10e-3, FEW_PARTICLES),
    Row("hrom_2", ("reduction.rank=2",), 2.27e-2, 6.16e-3),
    Row("rom_3", ("model=rom",), 1.77e-2, 5.26e-3, FEW_PARTICLES),
    Row("hrom_3", (), 2.07e-2, 5.47e-3),
]
AS_IN_PAPER = [
    Row("paper_eim_2", ("reduction.rank=2",), 2.27e-2, None, ()),
    Row("paper_eim_3", (), 2.07e-2, None, ()),
]
ADAPTIVE = [
    Row("not_adaptive", ("adapt.enabled=false",), 1.46e-2, 6.82e-3),
    with_all_members(0, 1.05, 1.05, 1.19e-2, 6.59e-3),
    with_all_members(1, 1.1, 1.1, 5.33e-3, 1.51e-3),
    with_all_members(1, 1.1, 1.05, 5.00e-3, 1.33e-3),
    with_all_members(1, 1.05, 1.1, 4.95e-3, 1.40e-3),
    with_all_members(1, 1.05, 1.05, 4.31e-3, 1.22e-3),
    Row("gamma1_6_samples", (), 4.61e-3, 2.01e-3),
    Row("our_defaults_6_samples", OUR_DEFAULTS, None, None),
]
# These tell the part of the step from that of the weights, where a row misses the paper.
CAUSES = [
    Row("gamma0_long_step", GAMMA_0, None, None, FEW_PARTICLES),
    Row("gamma0_least_squares", (*GAMMA_0, LEAST_SQUARES), None, None, SHORT_STEP),
    Row("gamma1_long_step", GAMMA_1, None, None, FEW_PARTICLES),
    Row("gamma1_least_squares", (*GAMMA_1, LEAST_SQUARES), None, None, FEW_PARTICLES),
    Row("gamma1_basis_from_all", (*GAMMA_1, "reduction.samples=all"), None, None, FEW_PARTICLES),
]


@dataclass
class Study:
    build: Path
    size: str
    word: str

    @property
    def out(self) -> Path:
        return Path("out", "reproduce", self.size)

    def economies(self, standard: tuple[str, ...]) -> tuple[str, ...]:
        return {"quick": QUICK, "standard": standard, "full": ()}[self.size]

    def picrom(self, command: str, case: str, name: str, *words: str) -> Path | None:
        """The folder of that run, once it is finished."""
        folder = self.out / name
        if not (folder / "summary.json").exists() and self.word in name:
            print(f"== {name}", flush=True)
            path = ROOT / "cases" / "paper" / f"{case}.json"
            start = [str(self.build / "picrom"), command, str(path), "--overwrite"]
            subprocess.run([*start, f"--out={folder}", *words], check=True)
        return folder if (folder / "summary.json").exists() else None

    def solve(self, command: str, case: str, row: Row) -> Path | None:
        changes = (*self.economies(row.economies), *row.changes)
        return self.picrom(command, case, f"{case}/{row.name}", *(f"--set={c}" for c in changes))

    def table(self, case: str, rows: list[Row], error: str) -> list[str]:
        lines = [
            f"## {case}: {error}\n",
            "| row | paper | ours | rank | field energy | speed-up | particles | step | EIM |",
            "|---|---|---|---|---|---|---|---|---|",
        ]
        for row in rows:
            if folder := self.solve("compare", case, row):
                paper = row.nlld if case.startswith("nlld") else row.tsi
                lines.append(f"| {' | '.join([row.name, *cells(folder, paper, error)])} |")
        return [*lines, ""]

    def figures(self, case: str) -> None:
        self.solve("run", case, Row("fom", ("model=fom",), None, None))
        for name in ("fom", "rom_3", "hrom_3"):
            folder = self.out / case / name
            picture = folder / "phase_space.csv"
            if (
                self.word in str(picture)
                and (folder / "summary.json").exists()
                and not picture.exists()
            ):
                words = [
                    str(self.build / "phase_space"),
                    str(folder / "case.json"),
                    str(PICTURED_MEMBER),
                ]
                picture.write_bytes(subprocess.check_output(words))
        # The paper times 100 steps at its own size, which takes seconds with the default EIM.
        changes = self.economies(DEFAULT_EIM)
        sweep = ["--members=100,500,1000,5000,10000", *(f"--set={c}" for c in changes)]
        self.picrom("speedup", case, f"{case}/speedup", *sweep)


def cells(folder: Path, paper: float | None, error: str) -> list[str]:
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_text())
    case: dict[str, Any] = json.loads((folder / "case.json").read_text())
    eim = "paper's" if case["eim"]["candidates"] == "all" else "default"
    return [
        f"{paper:.2e}" if paper else "",
        f"{summary['errors'][error]:.2e}",
        str(summary["rank"]["final"]),
        f"{summary['errors']['field_energy']:.1%}",
        f"{summary['speedup']:.2g}",
        f"{summary['particles']:,}",
        str(case["time"]["step"]),
        eim if case["model"] == "hrom" else "",
    ]


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[2] not in ("quick", "standard", "full"):
        sys.exit(__doc__)
    study = Study(Path(sys.argv[1]), sys.argv[2], sys.argv[3] if len(sys.argv) > 3 else "")
    lines = []
    for case in ("nlld", "tsi"):
        standard = study.size == "standard"
        fixed = FIXED + AS_IN_PAPER * (standard and case == "nlld")
        lines += study.table(case, fixed, "state_final")
        lines += study.table(f"{case}_adaptive", ADAPTIVE + CAUSES * standard, "state_mean")
        study.figures(case)
    study.out.mkdir(parents=True, exist_ok=True)
    (study.out / "tables.md").write_text("\n".join(lines))
    print("\n".join(lines), f"results are in {study.out}", sep="\n")


if __name__ == "__main__":
    main()
