"""Folders that the released versions wrote open, resume and predict as they did in those."""

import json
import subprocess

import numpy as np
from command import ROOT, rows
from folders import FolderTest, visible

import picrom

ARCHIVE = ROOT / "tests" / "data" / "released.tar.xz"


class Released(FolderTest):
    def folders(self):
        subprocess.run(["tar", "-xf", ARCHIVE], cwd=self.folder, check=True)
        folders = sorted(path.parent for path in self.folder.glob("0.*/*/case.json"))
        self.assertEqual(len(folders), 20)
        return folders

    def assert_alike(self, got, wanted, tolerance):
        got, wanted = rows(got), rows(wanted)
        self.assertEqual([list(row) for row in got], [list(row) for row in wanted])
        for name in ("time", "member", "field_energy", "kinetic_energy", "mode1"):
            columns = ([float(row[name]) for row in table] for table in (got, wanted))
            np.testing.assert_allclose(*columns, tolerance, err_msg=name)

    def test_each_resumes_and_keeps_every_file(self):
        for folder in self.folders():
            with self.subTest(str(folder.relative_to(self.folder))):
                before = visible(folder)
                model, state = folder.name.split("_")
                longer = ["--set=time.end=3"] * (state == "finished" and model != "auto")
                self.picrom("run", folder / "case.json", "--out", folder, "--resume", *longer)
                # auto may choose other solves, and is then as good only to its tolerance.
                self.assert_alike(
                    folder / "diagnostics.csv",
                    f"{folder}.resumed.csv",
                    0.01 if model == "auto" else 1e-7,
                )
                now = visible(folder).values()
                lost = [name for name, contents in before.items() if contents not in now]
                # The list of 0.2.0 proves its finished tables.
                proved = folder.parent.name != "0.1.0"
                self.assertEqual([n for n in lost if n.endswith(".h5") or not proved], [])

    def test_each_predicts(self):
        (self.folder / "new.csv").write_text("alpha\n0.222\n0.277\n")
        folders = [folder for folder in self.folders() if folder.name.endswith("_finished")]
        for folder in (own for own in folders if own.with_suffix(".predicted.csv").exists()):
            self.picrom("predict", folder, "new.csv", "--out", self.out, "--overwrite")
            self.assert_alike(self.out / "diagnostics.csv", f"{folder}.predicted.csv", 1e-6)
        self.assertTrue(self.out.exists())
        # The first release had no such command, and the second fitted its folders of fom.
        self.picrom("predict", "0.1.0/fom_finished", "new.csv", "--out", "first")
        first, second = (
            rows(path)
            for path in (
                self.folder / "first/diagnostics.csv",
                self.folder / "0.2.0/fom_finished.predicted.csv",
            )
        )
        np.testing.assert_allclose(*([float(r["mode1"]) for r in t] for t in (first, second)), 1e-6)

    def test_each_opens(self):
        for folder in self.folders():
            results = picrom.load(folder)
            self.assertEqual(results.case, json.loads((folder / "case.json").read_text()))
            self.assertEqual(bool(results.summary), folder.name.endswith("_finished"))
            table = [row for row in rows(folder / "diagnostics.csv") if row["member"] == "0"]
            self.assertEqual(list(results["mode1"][:, 0]), [float(row["mode1"]) for row in table])
