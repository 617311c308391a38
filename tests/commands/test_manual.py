"""The manual: its links, and the tutorial's commands with the figures that it quotes."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from command import BUILD, ROOT, CommandTest

import picrom


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


class Manual(CommandTest):
    def test_every_link_leads_somewhere(self):
        for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))

    @pytest.mark.long
    def test_the_tutorial(self):
        settings = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PICROM_PYTHON": sys.executable}
        said = subprocess.check_output(
            [sys.executable, "-B", ROOT / "tools/tutorial.py"],
            cwd=self.folder,
            env=os.environ | settings,
            text=True,
        )
        waves, converge, streams, new, nlld = (
            picrom.load(self.folder / "out" / name)
            for name in ("dispersion", "converge", "streams", "new", "nlld_compare")
        )
        self.assertAlmostEqual(waves["growth_rate"][4], -0.153359, delta=1e-3)
        self.assertAlmostEqual(
            converge.summary["convergence"]["growth_rate"]["total"], 2e-3, delta=5e-4
        )
        self.assertTrue(streams.summary["tolerance_met"])
        self.assertLess(streams.solved.sum(), 700)
        (printed,) = re.findall(r"predicted (\S+) \+-", said)
        np.testing.assert_allclose([new["growth_rate"][0], float(printed)], 0.28451, 0.03)
        self.assertAlmostEqual(nlld.summary["errors"]["state_final"], 0.012, delta=0.003)
        self.assertAlmostEqual(nlld.summary["errors"]["field_energy"], 0.012, delta=0.004)
