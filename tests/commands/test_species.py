"""Mistakes in species, formulas and drives."""

from command import ROOT, CommandTest, sets

IONS = ROOT / "tests" / "cases" / "ion_acoustic.json"
SMALL_IONS = sets(
    "plasma.species.0.particles=1500",
    "plasma.species.1.particles=500",
    "ensemble.members=1",
    "time.end=2",
    "output.snapshots=[0, 1]",
)

# Changes to the plasma of ion_acoustic.json, and a part of what picrom says to each.
REFUSED = [
    (
        "species.1.mass=sqrt(Tj)",
        'column 6 of "sqrt(Tj)": no parameter is named "Tj"; did you mean "Ti"',
    ),
    (
        "species.1.mass=2 * sqr(Ti)",
        'column 5 of "2 * sqr(Ti)": no function is named "sqr"; a formula has',
    ),
    ("species.1.mass=t", 'mass: no parameter is named "t"'),
    ("species.1.beams.0.drift=sqrt(0.155 - Ti)", "gives nan for member 11 (Ti = 0.16)"),
    ("species.1.density=0.205 - Ti", "gives -0.005 for member 16 (Ti = 0.21)"),
    ("species.1.beams.0.shape=Ti < 0.195", "has no mass within its cutoff for member 15"),
    ("species.1.beams.0.shape=1 - Ti * v^2", "for member 0 (Ti = 0.05), but must be 0 or more"),
    ("species.0.perturbations.0.amplitude=5 * Ti", "down to -0.05 of its mean, for member 16"),
    ("species.0.perturbations.0.beam=1", "the species has no such beam"),
    ("species.1.name=electrons", "species 0 has that name too"),
    ("amplitude=0.1", "plasma.amplitude: does not go with plasma.species"),
    ('drive=[{"amplitude": "log(50 - t)"}]', "gives -inf at t = 50 for member 0"),
    ('drive=[{"amplitude": 1, "mode": 40}]', "40 wavelengths are too many for 64 cells"),
    # The plasma frequency is the root of 500 + 1 / 25.
    ("species.0.density=500", "time.step: must be a number above 0 and below 0.0894391"),
]
WARNED = [
    # A Lorentzian has 1 - 2 atan(40) / pi of its mass beyond the cutoff.
    ("species.1.beams.0.shape=1 / (1 + v^2)", "its cutoff of 40 loses up to 1.6%"),
    # The Debye length is 1 / sqrt(50 + 1 / 0.05), and a cell is 4 pi / 64.
    ("species.0.density=50", "the Debye length, which is as short as 0.61 of one"),
    ("species.0.density=50", "time.step is over 0.0283"),
    ('drive=[{"amplitude": 1, "frequency": "-40 * Ti"}]', "over 0.05, which distorts the drive"),
]


class BadSpecies(CommandTest):
    def test_each_mistake_is_refused_before_any_work(self):
        for change, wanted in REFUSED:
            said = self.picrom(
                "run", IONS, *sets(f"plasma.{change}", "mesh.cells=64"), status=2
            ).stderr
            self.assertIn(wanted, said)
            self.assertIn(IONS.name, said)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_each_doubt_is_warned_of(self):
        self.assertNotIn("warning", self.picrom("check", IONS).stdout)
        for change, wanted in WARNED:
            changes = sets(f"plasma.{change}", "mesh.cells=64")
            self.assertIn(wanted, self.picrom("check", IONS, *changes).stdout)

    def test_a_basis_needs_the_same_couplings_in_all_members(self):
        for model, key in (("rom", "mass"), ("hrom", "charge"), ("hrom", "density")):
            changes = sets(f"model={model}", f"plasma.species.1.{key}=4 * Ti")
            said = self.picrom("check", IONS, *changes, status=2).stderr
            self.assertRegex(said, f'"{model}" needs .* set model to "auto"')
        changes = sets("model=hrom", "reduction.force=fitted", 'plasma.drive=[{"amplitude": "Ti"}]')
        self.assertIn("a drive that varies", self.picrom("check", IONS, *changes, status=2).stderr)

    def test_a_parameter_may_have_any_name_that_it_could_have_before_formulas(self):
        tables = set()
        for name in ("u", "t", "v", "pi", "sin", "_e"):
            changes = sets(
                f'parameters={{"{name}": {{"min": 4, "max": 5}}}}',
                f"plasma.beams.1.drift=-{name}",
                "plasma.particles=1100",
                "time.end=0.1",
            )
            self.picrom("run", ROOT / "tests/cases/bump_on_tail.json", *changes, "--out", name)
            tables.add((self.folder / name / "diagnostics.csv").read_text())
        self.assertEqual(len(tables), 1)
