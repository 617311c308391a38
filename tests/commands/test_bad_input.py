"""Mistakes exit with 2 before any work, and name the file, the key and the remedy."""

from command import NLLD, CommandTest, sets

CHANGES = [
    ("time.ned=3", 'time.ned: unknown key; did you mean "time.end"'),
    ("plasm.particles=3", 'did you mean "plasma"'),
    ("rank=3", 'did you mean "reduction.rank"'),
    ("mesh.Cells=3", 'did you mean "mesh.cells"'),
    ("plasma.beams.0.sprad=3", 'did you mean "plasma.beams.0.spread"'),
    ("parameters.alpha.mx=3", 'did you mean "parameters.alpha.max"'),
    ("model=hrm", 'did you mean "hrom"'),
    (
        "plasma.amplitude=alpa",
        'plasma.amplitude: no parameter is named "alpa"; did you mean "alpha"',
    ),
    ("time=3", "time: must be an object"),
    ("time={}", "time.end: missing"),
    ("time.step=2", "time.step: must be a number above 0 and below 2"),
    ("time.end=1e999", "time.end: must be"),
    ("time.step=1e-12", "time.step: makes 4e+13 steps"),
    ("plasma.particles=1.5", "plasma.particles: must be a whole number"),
    ('plasma.particles="100"', "write it without quotes"),
    ("mesh.cells=null", "mesh.cells: must be"),
    ("eim.candidates=-1", "eim.candidates: must be"),
    ("eim.every_steps=all", "eim.every_steps: must be"),
    ("format=2", "format: must be"),
    ("parameters.alpha.max=1.1", "parameters.alpha takes it from 0.46 to 1.1"),
    ("plasma.beams.0.spread=-sigma", "plasma.beams.0.spread: must be"),
    ("parameters.alpha.min=0.7", "parameters.alpha: min, 0.7, is above max"),
    ("plasma.amplitude=0.1", "parameters.alpha: is not used"),
    ('parameters.time={"min":0,"max":1}', "parameters.time: rename it"),
    ("plasma.beams=[]", "plasma.beams: must be a list"),
    ("plasma.beams.1.drift=1", "2 beams have no fraction"),
    ("plasma.beams.0.fraction=0.9", "the fractions sum to 0.9"),
    ("plasma.beams.0.fraction=sigma", "the fractions sum to as far as 0.96"),
    ("ensemble.members=7", 'leaves "sigma" unvaried'),
    ("ensemble.members=[2,3,4]", "3 counts for 2 parameters"),
    ("plasma.particles=2e9", "memory_limit: the run needs"),
    ("memory_limit=1e6", "memory_limit: the run needs"),
    ("adapt.enabled=1", "adapt.enabled: must be true or false"),
    ('adapt={"enabled":true,"samples":5}', "adapt.samples: 5 are too few for the 6 Legendre"),
    ('adapt={"enabled":true,"max_rank":2}', "adapt.max_rank: is below reduction.rank"),
    ("eim.tolerance=auto", "set adapt.enabled"),
    ("output.snapshots=[41]", "output.snapshots: 41 is after time.end"),
    ("output.snapshots=3", "output.snapshots: must be a list"),
    ("output.snapshot_members=[100]", "there is no member 100"),
    ("plasma.loading=given", "needs arrays"),
    ("plasma.loading=independent", 'set model to "fom"'),
    ("reduction.groups=101", "reduction.groups: is more than the 100 members"),
    ("parameters.alpha.std=1", 'parameters.alpha.std: needs "distribution": "normal"'),
    ("parameters.alpha.distribution=normal", "give mean and std alone"),
    ('parameters.sigma={"distribution":"normal","mean":1,"std":0.3}', "takes it from -0.1999"),
    ('parameters.sigma={"distribution":"log_uniform","min":0,"max":1}', "must lie above 0"),
    ("time.step=0", "time.step: must be a number above 0"),
    ("plasma.amplitude=-1.01", "plasma.amplitude: must be"),
    ("plasma.beams.0.spread=-0.1", "plasma.beams.0.spread: must be"),
    ('plasma.beams=[{"fraction":-0.1},{"spread":"sigma"}]', "plasma.beams.0.fraction: must be"),
    ("ensemble.design=file", "ensemble.file: missing"),
    ("ensemble.file=a.csv", "would ignore ensemble.file"),
    ('ensemble={"file":"a.csv"}', "a.csv: cannot read the members"),
    ("a." * 200 + "b=1", "is too long"),
    ("time.end.x=1", "time.end.x: cannot be set"),
]

FILES = [
    ('{"time": {"end": 1, "end": 2}}', "time.end: given twice"),
    ('{"parameters": {"a": {}, "a": {}}}', "parameters.a: given twice"),
    ('{"time.end": 1}', "write each section as an object"),
    ('{\n"time": {"end": 1}\n"model": "fom"}', 'bad.json:3: not valid JSON, in or just before `"m'),
    ("[1]", "a case is a JSON object"),
    ("", "not valid JSON"),
    ("[" * 100000, "bad.json:1: not valid JSON"),
    ('{"name": "é", /* \n */\n "é": 1, “model”: "fom"}', "bad.json:3: not valid JSON"),
    ("{'model': 'fom'}", "straight double quotes"),
    ('{"seed": 100,000}', "Write numbers as 0.5 or 1e5"),
    ('{"seed": 1,, }', "not valid JSON"),
    ('{"adapt": {"enabled": True}}', "in lower case"),
    ('{"ensemble": {"file": "C:\\data.csv"}}', "/ in a path"),
    ('{"time": {"end": 1}', "every bracket its partner"),
    ('{"seed": 1}}', "not valid JSON"),
    ('{"seed": 1 /* }', "not valid JSON"),
    ('{\n "Time": {}}', 'bad.json: Time: unknown key; did you mean "time"'),
    ('{"time": {"cells": 4}}', 'bad.json: time.cells: unknown key; did you mean "mesh.cells"'),
    ('{"time": {\n  "end": "0,5"}}', "without quotes, and with a decimal point"),
    ("PK\3\4\0\0", "save it as UTF-8"),
    (" " * 2**20 + "{}", "is over 1 MiB"),
]

WARNINGS = [
    (["time.step=0.25"], "time.step is over 0.2"),
    (["mesh.cells=12"], "as short as 0.92 of one"),  # 0.96 / (4 pi / 12)
    (["parameters.sigma.min=0.1"], "wider than the Debye length"),
    (["plasma.particles=640"], "only 10 particles"),
    (["time.end=1.0011"], "the run ends at 1.002"),
]

COMMANDS = [
    ([], "give a command"),
    (["solve", NLLD], "solve: no such command"),
    (["run"], "needs a case file"),
    (["run", "missing.json"], "missing.json: cannot read"),
    (["run", NLLD, "--treads", "2"], "--treads: no such flag"),
    (["run", NLLD, "--threads", "0"], "--threads"),
    (["run", NLLD, "--threads"], "needs a value"),
    (["run", NLLD, "--backend", "gpu"], "--backend"),
    (["run", NLLD, "--set", "model"], "KEY=VALUE"),
    (["run", NLLD, "--members", "4"], "does not go with run"),
    (["run", NLLD, "--out", NLLD / "inside"], "cannot be the output folder"),
    (["compare", NLLD, "--set", "model=fom"], "--set model=hrom"),
    (["compare", NLLD, "--resume"], "compare keeps no checkpoints"),
    (["run", NLLD, "--resume", "--overwrite"], "give one of them"),
    (["speedup", NLLD], "--members"),
    (["speedup", NLLD, "--members=4", "--repeats=0"], "--repeats"),
    (["speedup", NLLD, "--members=4", "--repeats=1001"], "--repeats: must be from 1 to 1000"),
    (["speedup", NLLD, "--members=4", "--profile"], "give --backend cuda"),
    (["speedup", NLLD, "--members", "4,7"], "unvaried"),
    (["speedup", NLLD, "--members", "4", "--models", "fom,x"], '"x" is no model'),
]


class BadInput(CommandTest):
    def refused(self, message, *words, **options):
        with self.subTest(message):
            stderr = self.picrom(*words, status=2, timeout=20, **options).stderr
            self.assertIn(message, stderr)
            self.assertFalse((self.folder / "out").exists())
            return stderr

    def test_bad_values(self):
        for change, message in CHANGES:
            self.assertIn(
                "nlld.json:",
                self.refused(message, "run", NLLD, *sets("reduction.rank=3", change)) or "",
            )

    def test_bad_files(self):
        for text, message in FILES:
            (self.folder / "bad.json").write_text(text)
            self.refused(message, "run", "bad.json")

    def test_bad_command_lines(self):
        for words, message in COMMANDS:
            self.refused(message, *words)
        self.refused("PICROM_ISA", "run", NLLD, "--backend=cpu", env={"PICROM_ISA": "sse"})

    def test_all_mistakes_come_at_once(self):
        stderr = self.refused(
            "mesh.cells", "check", NLLD, *sets("mesh.cells=1", "sed=1", "model=2")
        )
        self.assertEqual(len(stderr.splitlines()), 3)
        changes = sets("time.step=-1", "plasma.beams.0.fraction=0.5", "ensemble.members=7")
        self.assertEqual(len(self.refused("sum to", "check", NLLD, *changes).splitlines()), 3)

    def test_unwise_cases_draw_warnings(self):
        for changes, message in WARNINGS:
            self.assertIn(message, self.picrom("check", NLLD, *sets(*changes)).stdout)
        cold = self.small(
            "run",
            "model=fom",
            "ensemble.design=sobol",
            'plasma.beams=[{"spread":0,"drift":"sigma"}]',
        )
        self.assertNotIn("warning", cold.stdout + cold.stderr)
        coarse = self.small("run", "time.step=0.25", flags=["--overwrite"])
        self.assertTrue(coarse.stderr.startswith("warning: time.step"))
