"""The model auto: its true error, against every member solved in full."""

import json
import os
import random

import h5py
import numpy as np
import pytest
from command import SANITIZED, CommandTest, sets

# More cases, or others, for a longer search: PICROM_CASES=30:300
FIRST, END = map(int, os.environ.get("PICROM_CASES", "0:30").split(":"))
SEEDS = (2, 43, 124) if SANITIZED else range(FIRST, END)  # those end with fom, and with patches


def between(low, high):
    return {"min": low, "max": high}


def random_case(seed):
    """Narrow and wide damping, two streams across their threshold, many parameters, a kink."""
    draw = random.Random(seed)
    low = draw.uniform(0.2, 0.45)
    two_streams = [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}]
    three_beams = [
        {"fraction": 0.5, "drift": "u1", "spread": "s1"},
        {"fraction": 0.4, "drift": "-u2", "spread": "s2"},
        {"drift": "u3", "spread": "s3"},
    ]
    width = draw.uniform(0.01, 0.05)
    many = {"k": 0.2, "a": 0.02, "u1": 3, "u2": 3, "u3": 0.5, "s1": 1, "s2": 1, "s3": 1}
    wavenumber, beams, parameters = [
        (0.5, [{"spread": "s"}], {"a": between(low, low + 0.05), "s": between(0.95, 1)}),
        (0.5, [{"spread": "s"}], {"a": between(0.05, 0.5), "s": between(1 - 4 * width, 1)}),
        (0.2, two_streams, {"a": between(0.02, 0.03), "u": between(1, draw.uniform(2, 3))}),
        ("k", three_beams, {n: between(v * (1 - width), v * (1 + width)) for n, v in many.items()}),
        (draw.uniform(0.3, 0.5), [{}], {"a": between(-low / 2, low)}),
        (
            "k",
            [{"spread": "s"}],
            {
                "k": {"distribution": "normal", "mean": 0.4, "std": width / 2},
                "a": {"distribution": "log_uniform", "min": low / 3, "max": low},
                "s": between(0.9, 1.1),
            },
        ),
    ][seed % 6]
    return {
        "model": "auto",
        "seed": seed,
        "tolerance": 10 ** draw.uniform(-2.3, -1),
        "plasma": {"wavenumber": wavenumber, "amplitude": "a", "beams": beams, "particles": 2048},
        "parameters": parameters,
        "ensemble": {"design": draw.choice(["sobol", "latin", "random"]), "members": 300},
        "mesh": {"cells": 32},
        "time": {"end": draw.choice([10, 15, 20]), "step": 0.1},
        "output": {"every": 0.5, "modes": 0, "csv_members": 0, "checkpoint_seconds": 0},
    }


class Auto(CommandTest):
    def energy(self, case, *changes):
        path = self.folder / "case.json"
        path.write_text(json.dumps(case))
        self.picrom("run", path, *sets(*changes), "--out", self.out, "--overwrite", "--threads=1")
        with h5py.File(self.out / "results.h5") as file:
            return file["field_energy"][:]

    @pytest.mark.long
    def test_the_true_error_is_within_the_tolerance(self):
        shares, fitted = [], 0
        for seed in SEEDS:
            case = random_case(seed)
            full, auto = self.energy(case, "model=fom"), self.energy(case)
            errors = np.linalg.norm(auto - full, axis=0) / np.linalg.norm(full, axis=0)
            shares.append(np.sqrt(np.mean(errors**2)) / case["tolerance"])
            fitted += self.summary()["chosen"] == "collocation"
            print(f"case {seed}: {shares[-1]:.2f} of the tolerance; {self.summary()['reason']}")
        self.assertLessEqual(sum(not share <= 1 for share in shares), len(shares) // 30, shares)
        self.assertLess(np.max(shares), 2)
        self.assertGreater(fitted, len(shares) / 2)  # solving everything would pass, too
