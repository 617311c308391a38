"""Members from a CSV file."""

import json
import shutil

import numpy as np
from command import NLLD, CommandTest, rows, sets

VALUES = np.array([[0.47, 0.99], [0.5, 0.97], [0.46, 0.98]])
PLAIN = "alpha,sigma\n0.47,0.99\n0.5,0.97\n0.46,0.98\n"
OPEN = "parameters={}"

READ = [
    "0.99\t0.47\n0.97\t0.5\n0.98\t0.46",
    "sep=;\nSIGMA;Alpha;\n0,99;0,47;\n;;\n0,97;0,5;\n0,98;0,46;\n\x1a",
    ",alpha,sigma\n7,0.47,0.99\n3,0.5,0.97\n9,0.46,0.98\n",
    "#,alpha,sigma\n1,0.47,0.99\n2,0.5,0.97\n3,0.46,0.98\n",
    '"alpha" "sigma"\n"1" 0.47 0.99\n"2" 0.5 0.97\n"3" 0.46 0.98\n',
    ",,,\n,Scan 1,,\n,,alpha,sigma\n,,0.47,0.99\n,,0.5,0.97\n,,4.6D-1,0.98\n",
    "# alpha sigma\n0.47,0.99\n0.5,0.97\n0.46,0.98\n",
    "# alpha,sigma\n0.47 0.99\n0.5 0.97\n0.46 0.98\n",
]
COMMENTED = [
    "# seed 3\n1 0.47 0.99\n2 0.5 0.97\n3 0.46 0.98\n",
    "# sigma against alpha\n0.47,0.99\n0.5,0.97\n0.46,0.98\n",
]

REFUSED = [
    ("alpha,sigma\n0.47,0.99\n\n0.5,n/a\n", 'row 4, column 2: "n/a" is not a finite number'),
    ("alpha,sigma\n#N/A,0.99\n0.5,1\n", 'row 2, column 1: "#N/A"'),
    ("alpha,sigma\n0.47,\n", 'row 2, column 2: ""'),
    ("alpha,sigma\n47%,1\n", 'row 2, column 1: "47%"'),
    ("alpha,sigma\nnan,1e999\n", "row 2, column 2"),
    ("alpha,sigma\n0.47,1\n0.47\n", "row 3, column 2: the row has 1 cell, not 2"),
    ("alpha,sigma\n0,47,0,99\n", "row 2, column 3"),
    ("alpha;sigma\n0,47;0,99\n0.5;1\n", 'row 3, column 1: "0.5" has another decimal mark'),
    ("alpha\tsigma\n0\t1,000\n", "decimals or thousands", OPEN),
    ("id,alpha,sigma\n1,0.47,1\nmean,0.47,1\n", 'row 3, column 1: "mean"'),
    ("alpha sigma by\n0.47 1 me\nalpha sigma by\n0.5 1 me\n", 'row 3, column 1: "alpha"'),
    ("alpha,sigma,ALPHA\n0.47,1,0.5\n", 'column 3: a second column for "alpha"'),
    ("alpah,sigma\n0.47,1\n", 'row 1: is neither all numbers nor a header with a column "alpha"'),
    ("0.47,O.99\n0.5,1\n", "row 1: is neither"),
    ("0.47,0.99,0.5\n0.47,0.99,0.5\n", "does not count the rows"),
    ("0,1\n0.47,0.99\n", "row 1: could be a member, or the header 0, 1... that pandas gives"),
    ("1,2,3,4\n", "has 4 columns for 2 parameters"),
    ("0.47,0.99\n", "name them in a first line, such as alpha,sigma", OPEN),
    ("alpha,sigma\n0.47,1\n0.6,1\n", "row 3, column 1: 0.6 is outside the range"),
    (
        "alpha,sigma\n0.47,1\n\n1.2,1\n",
        'column "alpha" of ensemble.file makes it 1.2 in row 4',
        OPEN,
    ),
    ("alpha,sigma\n0.47,-1\n", "plasma.beams.0.spread: must be", OPEN),
    ("alpha,sigma\n", "has no members"),
    ("run,alpha,sigma\n#41,0.47,1\n", "start none with #"),
    ("# alpha sigma\n0.47 1\n# sigma alpha\n0.97 0.5\n", "row 3: is a second header", OPEN),
    ("", "has no members"),
    (PLAIN, "must be the 3 members", "ensemble.members=2"),
    (
        "alpha,f,g\n0,0.2,0.8\n0,0.7,0.3\n0,0.5,0.4\n",
        "sum to 0.9 in row 4",
        OPEN,
        'plasma.beams=[{"fraction":"f"},{"fraction":"g"}]',
    ),
]


class Members(CommandTest):
    def setUp(self):
        super().setUp()
        self.case = self.folder / "mes données" / "é 1.json"
        self.case.parent.mkdir()
        self.file = self.case.with_name("the members.csv")
        case = json.loads(NLLD.read_text())
        case |= {"ensemble": {"design": "file", "file": self.file.name}}
        case |= {"time": {"end": 0.5, "step": 0.05}}
        case["plasma"]["particles"] = 1024
        self.case.write_text(json.dumps(case))

    def solve(self, text, *changes, flag="--overwrite", **options):
        if text is not None:
            self.file.write_text(text)
        return self.picrom("run", self.case, *sets(*changes), flag, **options)

    def assert_read(self, text, *changes):
        with self.subTest(text):
            self.solve(text, "model=fom", *changes)
            found = [[float(r["alpha"]), float(r["sigma"])] for r in rows(self.out / "members.csv")]
            np.testing.assert_array_equal(found, VALUES)
            self.assertEqual(len(self.summary()["warnings"]), text in COMMENTED)

    def test_reads_what_programs_write(self):
        for text in READ + COMMENTED:
            self.assert_read(text)
        for options in ({}, {"fmt": "%.8e"}, {"header": "alpha sigma", "delimiter": ","}):
            np.savetxt(self.file, VALUES, **options)
            self.assert_read(None)

    def test_never_guesses(self):
        for text, message, *changes in REFUSED:
            with self.subTest(message):
                self.assertIn(message, self.solve(text, *changes, status=2).stderr)
                self.assertFalse(self.out.exists())

    def test_ranges_follow_the_file_and_other_columns_are_named(self):
        self.assert_read(PLAIN, OPEN)
        ranges = json.loads((self.out / "case.json").read_text())["parameters"]["sigma"]
        self.assertEqual((ranges["min"], ranges["max"]), (0.97, 0.99))
        self.assertIn('"beta", names no parameter', self.solve("alpha,beta,sigma\n0.5,x,1").stdout)

    def test_every_model_gives_what_the_design_would(self):
        for model in ("fom", "hrom", "collocation", "auto"):
            self.solve(None, f"model={model}", 'ensemble={"design":"sobol","members":40}')
            wanted = (self.out / "diagnostics.csv").read_text()
            self.solve((self.out / "members.csv").read_text(), f"model={model}")
            self.assertEqual((self.out / "diagnostics.csv").read_text(), wanted)

    def test_the_folder_repeats_and_resumes_without_the_file(self):
        self.solve(PLAIN, OPEN, "time.end=1")
        wanted = (self.out / "diagnostics.csv").read_text()
        self.solve(PLAIN, OPEN)
        other = PLAIN.replace("0.47", "0.48")
        self.assertIn(
            "another ensemble.file", self.solve(other, OPEN, flag="--resume", status=2).stderr
        )
        shutil.rmtree(self.case.parent)
        moved = self.out.rename(self.folder / "ré sultats")
        for out, flag in ((self.out, "--overwrite"), (moved, "--resume")):
            self.picrom("run", moved / "case.json", "--set=time.end=1", "--out", out, flag)
            self.assertEqual((out / "diagnostics.csv").read_text(), wanted)
