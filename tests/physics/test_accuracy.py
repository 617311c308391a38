"""Cases that state no numerics, against known values and far finer runs."""

import math
import sys

import numpy as np
import pytest
from command import BUILD, ROOT

import picrom

sys.path.insert(0, str(ROOT / "tools" / "bench"))
import accuracy

SEEDS = (0, 1, 3, 4, 5, 7, 10, 22)  # a quick one of each kind


def streams(speed):
    return [{"fraction": 0.5, "drift": speed}, {"drift": f"-{speed}" if speed == "u" else -speed}]


def taken(how, of="field_energy", **times):
    return {"name": "value", "of": of, "take": how} | times


def driven(wave):
    return {"wavenumber": 0.5, "species": [{}], "drive": [wave]}


CONTROL = {
    "wavenumber": 0.2,
    "amplitude": 0.001,
    "beams": streams(2.4),
    "drive": [{"amplitude": 0.0012336}],
}
WEAK = {"wavenumber": 0.2, "amplitude": 1e-6, "beams": [{}, {"fraction": 4.309e-4, "drift": 6.3}]}
STIRRED = {
    "density": 987,
    "beams": [{"spread": 0}],
    "perturbations": [{"amplitude": 0.1, "of": "velocity"}],
}
PULSE = {"amplitude": "4 * exp(-((t - 5.05) / 0.01)^2 / 2)"}


# The first three are from independent Vlasov solvers. The cold oscillation has half of its first
# kinetic energy in the field, on average. The fast wave shakes free electrons.
@pytest.mark.parametrize(
    ("plasma", "end", "quantity", "wanted", "slack"),
    [
        (CONTROL, 40, taken("mean"), 3.96e-5, 0.01),
        (WEAK, 1200, taken("max"), 2.187e-7, 0.01),
        (driven(PULSE), 10, taken("max", "mode1"), 0.076, 0.02),
        (
            {"wavenumber": 0.5, "species": [STIRRED]},
            2,
            taken("mean"),
            987 * 0.01 * math.pi / 2,
            0.01,
        ),
        (driven({"amplitude": 0.01, "phase": "-127.08 * t"}), 4, taken("max", "mode1"), 6e-5, 0.05),
    ],
)
def test_values_that_stated_defaults_once_missed(plasma, end, quantity, wanted, slack):
    results = picrom.run({"plasma": plasma, "time": {"end": end}, "quantities": [quantity]})
    assert results.summary["tolerance_met"] and not results.summary["warnings"]
    assert results.quantities["value"][0] == pytest.approx(wanted, rel=slack)


def test_a_pair_plasma_of_few_cold_particles_is_quiet():
    """Its field energy is that of a standing wave at the frequency 1."""
    kicks = [{"amplitude": sign * 0.008, "of": "velocity"} for sign in (1, -1)]
    species = [
        {
            "name": name,
            "charge": charge,
            "density": 0.5,
            "beams": [{"spread": 0}],
            "perturbations": [kick],
        }
        for name, charge, kick in zip(("electrons", "positrons"), (-1, 1), kicks, strict=True)
    ]
    plasma = {"wavenumber": 0.8, "particles": 256, "species": species}
    results = picrom.run({"plasma": plasma, "time": {"end": 7.5, "step": 0.05}})
    wanted = 0.008**2 * (2 * math.pi / 0.8) / 4 * np.sin(results.time) ** 2
    assert accuracy.relative_error(results["field_energy"][:, 0], wanted) < 0.01


def test_the_cube_of_a_growing_wave_is_not_taken_for_it():
    plasma = {
        "wavenumber": 0.34,
        "species": [
            {"beams": [{"shape": "v^2 * exp(-v^2 / 2)"}], "perturbations": [{"amplitude": 0.01}]}
        ],
    }
    case = {
        "plasma": plasma,
        "time": {"end": 50},
        "output": {"every": 0.2},
        "quantities": ["growth_rate"],
    }
    assert picrom.run(case).quantities["growth_rate"][0] == pytest.approx(0.25543, rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_cases_meet_their_tolerance_and_know_their_error(seed):
    row = accuracy.study(BUILD, seed, 600)
    assert row["status"] == 0
    assert row["error"] <= min(row["tolerance"], 3 * row["reported"])
    assert 1 / 3 < row["stated_reported"] / row["stated_error"] < 3


def test_the_errors_of_a_prediction_hold_between_the_levels_of_a_grid(tmp_path):
    case = {
        "plasma": {"wavenumber": 0.2, "amplitude": "a", "beams": streams("u")},
        "parameters": {"a": {"min": 0.01, "max": 0.05}, "u": {"min": 1, "max": 4}},
        "ensemble": {"members": [10, 3]},
        "time": {"end": 20},
        "quantities": [taken("mean", **{"from": 15})],
    }
    truth = picrom.run(case, {"ensemble": {"design": "random", "members": 40}})
    new = picrom.run(case, out=tmp_path).predict(**truth.parameters)
    misses = np.abs(new["value"] - truth.quantities["value"]) / new.errors["value"]
    assert np.mean(misses <= 2) >= 0.9


def test_a_repeated_member_is_not_held_out_against_its_copy(tmp_path):
    points = np.random.default_rng(1).uniform([0.05, 0.8], [0.4, 1.2], (12, 2))
    np.savetxt(
        tmp_path / "m.csv", np.tile(points, (10, 1)), delimiter=",", header="a,s", comments=""
    )
    case = {
        "plasma": {"wavenumber": 0.5, "amplitude": "a", "beams": [{"spread": "s"}]},
        "ensemble": {"file": str(tmp_path / "m.csv")},
        "time": {"end": 10},
    }
    assert picrom.run(case, out=tmp_path / "out").surrogate.verified["field_energy"] > 1e-5


def test_a_point_off_the_band_of_correlated_members_is_refused(tmp_path):
    first, second = np.random.default_rng(2).random((2, 60))
    points = np.stack([0.1 + 0.3 * first, 0.8 + 0.36 * first + 0.04 * second], axis=1)
    np.savetxt(tmp_path / "m.csv", points, delimiter=",", header="a,s", comments="")
    case = {
        "plasma": {"wavenumber": 0.5, "amplitude": "a", "beams": [{"spread": "s"}]},
        "ensemble": {"file": str(tmp_path / "m.csv")},
        "time": {"end": 5},
    }
    results = picrom.run(case, out=tmp_path / "out")
    # The first field energy is (amplitude / wavenumber)^2 times a quarter of the box.
    assert results.predict(a=0.25, s=1)["field_energy"][0] == pytest.approx(math.pi / 4, rel=1e-3)
    with pytest.raises(picrom.BadInput, match="s is 0.85, but in all solves it follows"):
        results.predict(a=0.35, s=0.85)


def test_the_search_finds_a_resonant_member_among_easy_ones():
    case = {
        "plasma": {"wavenumber": 0.3, "drive": [{"amplitude": 0.01, "frequency": "w"}]},
        "parameters": {"w": {"min": 0.2, "max": 3}},
        "ensemble": {"members": 57},
        "time": {"end": 60},
        "tolerance": 0.001,
    }
    got = picrom.run(case)
    finer = {"mesh": {"cells": 48, "velocities": 768}, "time.step": 0.05, "verify.members": 0}
    wanted = picrom.run(case, finer | {"output.every": got.time[1]})["field_energy"]
    errors = np.linalg.norm(got["field_energy"] - wanted, axis=0) / np.linalg.norm(wanted, axis=0)
    assert np.sqrt(np.mean(errors**2)) < got.summary["accuracy"]["columns"]["field_energy"] < 0.001
