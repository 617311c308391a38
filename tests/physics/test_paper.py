"""The reduced models against the final errors in Pagliantini and Vismara's tables.

The runs take a step of 0.05, which is 20 or 25 times the paper's. That moves the errors by about
5% at most, since the low rank causes them and the time stepping does not.
"""

import pytest
from command import ROOT, CommandTest, sets


@pytest.mark.long
class PaperErrors(CommandTest):
    def errors(self, case, *changes):
        changes = ("time.step=0.05", "output.every=20", "output.errors_every=20", *changes)
        flags = ("--quiet", "--overwrite", "--backend", "cpu", "--out", self.out)
        self.picrom("compare", ROOT / "cases" / f"{case}.json", *sets(*changes), *flags)
        return self.summary()["errors"]

    def test_two_stream_instability(self):
        paper = {
            ("rom", 2): 6.10e-3,
            ("hrom", 2): 6.16e-3,
            ("rom", 3): 5.26e-3,
            ("hrom", 3): 5.47e-3,
        }
        for (model, rank), wanted in paper.items():
            with self.subTest(model=model, rank=rank):
                errors = self.errors(
                    "tsi", f"model={model}", f"reduction.rank={rank}", "plasma.particles=20000"
                )
                self.assertLess(abs(errors["state_final"] / wanted - 1), 0.03)
                # A model that gave every member the mean state would not pass.
                self.assertGreater(errors["baseline"] / wanted - 1, 0.03)

    def test_nonlinear_landau_damping(self):
        """This takes all the paper's particles, since noise sets the error with far fewer."""
        rom, hrom = (
            self.errors("nlld", f"model={model}", "reduction.rank=3")["state_final"]
            for model in ("rom", "hrom")
        )
        self.assertLess(abs(rom / 1.77e-2 - 1), 0.03)
        # Hyper-reduction adds 17% in the paper. Our default EIM must add less than half of that.
        self.assertTrue(1 < hrom / rom < 1.085, (rom, hrom))
