"""Writing a first case: init, and the schema for editors."""

import json

import jsonschema
from command import NLLD, ROOT, CommandTest

# A key, a value that it takes, and one that it refuses.
VALUES = [
    ("time.step", 0.1, 0),
    ("mesh.cells", 4, 3),
    ("mesh.cells", 1e2, 4.5),
    ("model", "auto", "pod"),
    ("adapt.enabled", True, 1),
    ("adapt.drop_below", 0, 1),
    ("reduction.samples", "all", "some"),
    ("plasma.amplitude", "alpha / 2", 1.5),
    ("plasma.drive", [{"amplitude": "t"}], [{"frequency": 1}]),
    ("plasma.beams", [{"spread": "sigma"}], []),
    ("parameters.alpha", {"min": 0.1, "max": 0.2}, {"min": 0.1, "high": 0.2}),
    ("ensemble.members", [2, 3], [2, 0]),
    ("tolerance", {"mode1": 0.1}, {"mode1": 0}),
    ("quantities", ["frequency", {"name": "growth_rate"}], [1]),
    ("output.field_members", "all", [0.5]),
    ("time", {"end": 1, "step": 0.1}, {"step": 0.1}),
    ("mesh", {}, {"cell": 8}),
    ("$schema", "anywhere.json", 1),
]


class Init(CommandTest):
    def test_every_shipped_case_is_written_and_fits_the_schema(self):
        names = self.picrom("init").stdout.partition(": ")[2].strip().split(", ")
        self.assertEqual(len(names), len(list((ROOT / "cases").rglob("*.json"))))
        for name in names:
            self.picrom("init", name)
            shipped = ROOT / "cases" / f"{name.replace('paper_', 'paper/')}.json"
            case = json.loads((self.folder / f"{name}.json").read_text())
            jsonschema.validate(case, json.loads((self.folder / case.pop("$schema")).read_text()))
            self.assertEqual({"name": name} | case, json.loads(shipped.read_text()))

    def test_a_case_is_named_after_its_file_and_stored_without_the_schema(self):
        (self.folder / "sub").mkdir()
        self.picrom("init", "landau", "sub/mine.json")
        self.assertTrue((self.folder / "sub/picrom.schema.json").exists())
        self.picrom("run", "sub/mine.json", "--set=time.end=1")
        self.assertNotIn("$schema", (self.folder / "out/mine/case.json").read_text())

    def test_nothing_is_replaced(self):
        for name in ("tsi.json", "picrom.schema.json"):
            (self.folder / name).write_text("mine")
        self.assertIn("tsi.json: exists already", self.picrom("init", "tsi", status=2).stderr)
        self.picrom("init", "nlld")
        for name in ("tsi.json", "picrom.schema.json"):
            self.assertEqual((self.folder / name).read_text(), "mine")

    def test_mistakes_are_explained(self):
        for words, status, wanted in (
            (["init", "landu"], 2, 'did you mean "landau"'),
            (["init", "something"], 2, "take one of bump_on_tail, "),
            (["init", "tsi", "no/folder.json"], 1, "cannot be written"),
            (["report"], 2, "needs one folder"),
        ):
            self.assertIn(wanted, self.picrom(*words, status=status).stderr)
        self.assertEqual(list(self.folder.iterdir()), [])


class Schema(CommandTest):
    def test_it_takes_and_refuses_what_picrom_does(self):
        schema = json.loads(self.picrom("schema").stdout)
        jsonschema.Draft7Validator.check_schema(schema)
        for key, good, bad in VALUES:
            for value, status in ((good, 0), (bad, 2)):
                with self.subTest(key=key, value=value):
                    section = case = json.loads(NLLD.read_text())
                    *parents, last = key.split(".")
                    for parent in parents:
                        section = section.setdefault(parent, {})
                    section[last] = value
                    (self.folder / "case.json").write_text(json.dumps(case))
                    self.picrom("check", "case.json", status=status)
                    self.assertEqual(jsonschema.Draft7Validator(schema).is_valid(case), not status)
