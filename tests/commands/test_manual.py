"""The manual: its links, and the tutorial's commands with the figures that it quotes."""

import json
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
        folders = ("docs", "kernels", "src", "tests", "tools")
        for page in (*ROOT.glob("*.md"), *(p for f in folders for p in (ROOT / f).rglob("*.md"))):
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{path}#{anchor}"):
                    target = page.parent / path if path else page
                    self.assertTrue(target.exists())
                    self.assertTrue(not anchor or anchor in anchors(target))

    def test_make_run_solves_the_case_that_the_readme_shows(self):
        (shown,) = re.findall(r"```json(.*?)```", (ROOT / "README.md").read_text(), re.S)
        self.assertEqual(json.loads(shown), json.loads((ROOT / "examples/nlld.json").read_text()))

    @pytest.mark.long
    def test_the_tutorial(self):
        settings = {"PATH": f"{BUILD}:{os.environ['PATH']}", "PICROM_PYTHON": sys.executable}
        said = subprocess.check_output(
            [sys.executable, "-B", ROOT / "tools/tutorial.py"],
            cwd=self.folder,
            env=os.environ | settings,
            text=True,
        )
        waves, fine, streams, new, damping = (
            picrom.load(self.folder / "out" / name)
            for name in ("dispersion", "fine", "streams", "new", "damping_compare")
        )
        self.assertAlmostEqual(waves["growth_rate"][4], -0.153359, delta=5e-5)
        self.assertAlmostEqual(fine["frequency"][4], 1.415662, delta=2e-5)
        self.assertAlmostEqual(streams["fast"].mean(), 0.44, delta=0.014)
        self.assertTrue(streams.summary["tolerance_met"])
        self.assertLess(streams.solved.sum(), 400)
        (printed,) = re.findall(r"predicted (\S+) \+-", said)
        np.testing.assert_allclose([new["growth_rate"][0], float(printed)], 0.28451, 0.03)
        self.assertAlmostEqual(damping.summary["errors"]["field_energy"], 0.004, delta=0.002)
