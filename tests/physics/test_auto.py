"""The model auto: its true error, against every member solved in full."""

import json
import os
import random

import numpy as np
import pytest
from command import SANITIZED, CommandTest

import picrom

# More cases, or others, for a longer search: PICROM_CASES=40:300
FIRST, END = map(int, os.environ.get("PICROM_CASES", "0:40").split(":"))
SEEDS = (2, 8, 19) if SANITIZED else range(FIRST, END)
QUANTITIES = [
    "saturation_energy",
    {"name": "late", "of": "field_energy", "take": "mean", "from": 5},
    {"name": "heat", "of": "kinetic_energy", "take": "last"},
    {"name": "push", "of": "momentum", "take": "last"},
]
POOLED = ("push", "growth_rate", "frequency")


def between(low, high):
    return {"min": low, "max": high}


def short_form(wavenumber, beams):
    return {"wavenumber": wavenumber, "amplitude": "a", "beams": beams}


def random_plasma(kind, draw):
    """The plasma, its parameters, and the outputs that a user of it might ask for."""
    low, width = draw.uniform(0.2, 0.45), draw.uniform(0.01, 0.05)
    three_beams = [
        {"fraction": 0.5, "drift": "u1", "spread": "s1"},
        {"fraction": 0.4, "drift": "-u2", "spread": "s2"},
        {"drift": "u3", "spread": "s3"},
    ]
    many = {"k": 0.2, "a": 0.02, "u1": 3, "u2": 3, "u3": 0.5, "s1": 1, "s2": 1, "s3": 1}
    ripple = [{"amplitude": 0.1}]
    ions = {"name": "ions", "charge": 1, "mass": "mu", "beams": [{"spread": "sqrt(Ti / mu)"}]}
    return {
        "narrow": (
            short_form(0.5, [{"spread": "s"}]),
            {"a": between(low, low + 0.05), "s": between(0.95, 1)},
            ["mode1", "late", "phase1"],
        ),
        "wide": (
            short_form(0.5, [{"spread": "s"}]),
            {"a": between(0.05, 0.5), "s": between(1 - 4 * width, 1)},
            ["mode1", "late", "total_energy"],
        ),
        "threshold": (
            short_form(0.2, [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}]),
            {"a": between(0.02, 0.03), "u": between(1, draw.uniform(2, 3))},
            ["late", "saturation_energy", "mode1"],
        ),
        "many": (
            short_form("k", three_beams),
            {n: between(v * (1 - width), v * (1 + width)) for n, v in many.items()},
            ["late", "mode1", "push"],
        ),
        "kink": (
            short_form(draw.uniform(0.3, 0.5), [{}]),
            {"a": between(-low / 2, low)},
            ["mode1", "late", "heat"],
        ),
        "skewed": (
            short_form("k", [{"spread": "s"}]),
            {
                "k": {"distribution": "normal", "mean": 0.4, "std": width / 2},
                "a": {"distribution": "log_uniform", "min": low / 3, "max": low},
                "s": between(0.9, 1.1),
            },
            ["late", "kinetic_energy", "mode1"],
        ),
        "drift": (
            short_form(0.5, [{"drift": "u"}]),
            {"a": between(low, 0.5), "u": between(-draw.uniform(0, 3), draw.uniform(0.5, 3))},
            ["kinetic_energy", "momentum", "push", "phase1"],
        ),
        "fraction": (
            short_form(0.3, [{"fraction": "f", "drift": "u", "spread": 0.5}, {}]),
            {"a": between(0.03, 0.05), "f": between(0.03, low), "u": between(4, 4 + 20 * width)},
            ["saturation_energy", "momentum", "late"],
        ),
        "ions": (
            {
                "wavenumber": 0.5,
                "species": [{"perturbations": ripple}, ions | {"perturbations": ripple}],
            },
            {"mu": between(4, 100 * low), "Ti": between(0.05, 0.05 + 5 * width)},
            ["kinetic_energy_ions", "mode1", "kinetic_energy"],
        ),
        "drive": (
            {
                "wavenumber": 0.4,
                "species": [{}],
                "drive": [{"frequency": "w", "amplitude": "a * exp(-(t - 4)^2 / 8)"}],
            },
            {"a": between(0.02, low / 3), "w": between(1.2 - low, 1.2 + low)},
            ["saturation_energy", "push", "heat"],
        ),
        "rates": (
            {"wavenumber": "k", "species": [{"perturbations": [{"amplitude": "a"}]}]},
            {"k": between(low, low + 0.3), "a": between(0.01, 0.02)},
            ["growth_rate", "frequency"],
        ),
    }[kind]


KINDS = [
    "narrow",
    "wide",
    "threshold",
    "many",
    "kink",
    "skewed",
    "drift",
    "fraction",
    "ions",
    "drive",
    "rates",
]


def random_case(seed):
    draw = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    plasma, parameters, outputs = random_plasma(kind, draw)
    named = draw.sample(["field_energy", *outputs], draw.choice([1, 1, 2]))
    return {
        "model": "auto",
        "verify": {"members": 10},
        "seed": seed,
        "tolerance": {name: 10 ** draw.uniform(-2.3, -1) for name in named},
        "plasma": plasma | {"particles": 8192 if kind == "rates" else 2048},
        "parameters": parameters,
        "quantities": QUANTITIES,
        "ensemble": {"design": draw.choice(["sobol", "latin", "random"]), "members": 300},
        "mesh": {"cells": 32},
        "time": {"end": draw.choice([10, 15, 20]), "step": 0.1},
        "output": {"every": 0.5, "modes": 2, "csv_members": 0, "checkpoint_seconds": 0},
    }


def outputs_of(results):
    """Each has a row for each time, of which a quantity has one."""
    names = [own["name"] for own in results.case["quantities"]]
    return results.diagnostics | {name: results.quantities[name][None] for name in names}


def misses(name, got, full):
    return np.angle(np.exp(1j * (got - full))) if name.startswith("phase") else got - full


def thermal_momentum(results):
    def value(entry):
        return eval(str(entry), {}, results.parameters)

    plasma = results.case["plasma"]
    length, species = 2 * np.pi / value(plasma["wavenumber"]), plasma["species"] or [{}]
    total = 0
    for own in species:
        energy = results[f"kinetic_energy_{own['name']}" if len(species) > 1 else "kinetic_energy"]
        mass = length * value(own.get("density", 1)) * value(own.get("mass", 1))
        total += np.sqrt(2 * mass * energy)
    return total


def true_error(name, auto, fom):
    """As docs/output.md defines it; NaN if no member has the output on both sides."""
    got, full = outputs_of(auto), outputs_of(fom)
    both = ~np.isnan(got[name] + full[name]).any(axis=0)
    miss, size = misses(name, got[name], full[name])[:, both], full[name][:, both]
    if name.startswith("phase"):
        size = full[name.replace("phase", "mode")][:, both]
        miss = miss * size
    if name == "momentum":
        size = thermal_momentum(fom)
    norms = (size**2).sum(axis=0)
    if not both.any():
        return np.nan
    return np.sqrt(np.mean((miss**2).sum(axis=0) / (norms.mean() if name in POOLED else norms)))


class Auto(CommandTest):
    def solve(self, case, model):
        (self.folder / "case.json").write_text(json.dumps(case | {"model": model}))
        self.picrom("run", "case.json", "--out", model, "--overwrite", "--threads=1")
        return picrom.load(self.folder / model)

    def coverage(self, auto, full):
        """For each output, the share of the unsolved members' values within two errors."""
        new = ~auto.solved
        prediction = auto.predict(**{name: own[new] for name, own in auto.parameters.items()})
        for name, wanted in full.items():
            miss = abs(misses(name, prediction[name], wanted[:, new]))
            within = (miss <= 2 * prediction.errors[name])[~np.isnan(miss)]
            if within.size:
                yield name, within.mean()

    def test_it_finds_the_members_in_which_an_output_is_nearly_zero(self):
        """An amplitude or a drift passes through 0 between nodes that predict each other well."""
        for seed, name in ((1126, "mode1"), (2327, "momentum")):
            case = random_case(seed)
            fom, auto = (self.solve(case, model) for model in ("fom", "auto"))
            self.assertLess(true_error(name, auto, fom), case["tolerance"][name])

    @pytest.mark.long
    @pytest.mark.filterwarnings("ignore::picrom.LargeError")
    def test_tolerances_reported_errors_and_error_bars_hold_on_random_cases(self):
        shares, ratios, covered, solves = [], [], [], []
        for seed in SEEDS:
            case = random_case(seed)
            fom, auto = self.solve(case, "fom"), self.solve(case, "auto")
            full = outputs_of(fom)
            errors = {n: true_error(n, auto, fom) for n in full if n not in auto.left_empty}
            own = [errors[name] / limit for name, limit in case["tolerance"].items()]
            shares.append(np.nanmax([0, *own]))
            solves.append(auto.summary["full_solves"])
            print(f"case {seed}: {shares[-1]:.2f} of {case['tolerance']} from {solves[-1]} solves")
            if auto.summary["chosen"] == "fom":
                continue
            for name, reported in auto.summary["verified"]["columns"].items():
                if name in auto.left_empty:
                    continue
                ratios.append(max(reported, 1e-12) / max(errors[name], 1e-12))  # less is rounding
                if not 1 / 3 <= ratios[-1] <= 3:
                    print(f"  {name} is reported as {reported:.2g}, for {errors[name]:.2g}")
            covered += [1] if SANITIZED else [share for _, share in self.coverage(auto, full)]
        met, near = np.less_equal(shares, 1), abs(np.log(ratios)) <= np.log(3)
        print(f"met {met.sum()} of {len(met)}, worst {max(shares):.2f}; {np.median(solves)} solves")
        print(f"{near.sum()} of {len(near)} reported errors are within a factor of three")
        print(f"covered {np.mean(covered):.3f}; quantiles {np.quantile(covered, [0.01, 0.1, 0.5])}")
        self.assertLessEqual((~met).sum(), len(met) // 33, shares)
        self.assertLess(max(shares), 2)
        self.assertLess(np.median(solves), 200)  # solving everything would pass, too
        if not SANITIZED:
            self.assertGreater(near.mean(), 0.95)
            self.assertAlmostEqual(np.mean(covered), 0.95, delta=0.025)
