"""The grid solver against theory, and against the curves of other noise-free solvers."""

import math
import random
import re
import tempfile

import h5py
import numpy as np
import pytest
from command import ROOT, SANITIZED
from test_converge import PLASMAS

import picrom


def case_of(plasma, cells, velocities, end, step=0.5, **more):
    return {
        "solver": "grid",
        "plasma": plasma,
        "mesh": {"cells": cells, "velocities": velocities},
        "time": {"end": end, "step": step},
        "output": {"every": max(step, 0.5)},
    } | more


def distance(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize("name", PLASMAS)
def test_each_curve_is_met_to_a_thousandth(name):
    curve = np.loadtxt(ROOT / f"tests/data/vlasov_{name}.csv", delimiter=",", skiprows=1)
    curve = curve[curve[:, 0] % 0.5 == 0]
    results = picrom.run(case_of(PLASMAS[name], 64, 256, curve[-1, 0]))
    assert results.summary["warnings"] == []
    assert distance(np.sqrt(results["field_energy"][:, 0]), np.sqrt(curve[:, 1])) < 1e-3


@pytest.mark.parametrize("name", ["nlld", "ion_acoustic", "driven"])
def test_it_is_of_fourth_order_in_time(name):
    wave = {"amplitude": "0.2 * sin(t / 2)", "frequency": 1.2, "phase": "t^2 / 20"}
    plasma = PLASMAS[name] | ({"drive": [wave]} if name == "driven" else {})
    curves = [picrom.run(case_of(plasma, 64, 512, 4, step))["mode1"] for step in (0.5, 0.25, 0.125)]
    order = math.log2(distance(curves[0], curves[1]) / distance(curves[1], curves[2]))
    assert 3.8 < order < 4.3


def test_the_density_and_the_momentum_are_kept_to_rounding():
    plasma = PLASMAS["bump_on_tail"]
    with picrom.Solver(case_of(plasma, 24, 192, 40), {"mesh.velocity_range": [-14, 16]}) as solver:
        momentum = solver.diagnostic("momentum")
        solver.advance(80)
        _, v, f = solver.distribution(0)
        assert abs(f.mean(axis=0).sum() * (v[1] - v[0]) - 1) < 1e-12
        np.testing.assert_allclose(solver.diagnostic("momentum"), momentum, 1e-11)
        np.testing.assert_allclose(momentum, 0.45 * 2 * np.pi / 0.3, 1e-12)


def test_a_damped_wave_does_not_recur():
    """Without the filter it would be back in full every 67 time units."""
    results = picrom.run(case_of({"wavenumber": 0.5, "amplitude": 1e-3}, 16, 64, 1000))
    mode = results["mode1"][:, 0]
    assert mode[results.time > 200].max() < 1e-8 * mode[0]


def test_landau_roots_are_met_to_a_ten_thousandth():
    case = case_of(
        {"wavenumber": "k", "amplitude": 1e-6},
        32,
        256,
        60,
        0.1,
        parameters={"k": {"min": 0.3, "max": 1}},
        ensemble={"members": 8},
        output={"every": 0.1},
        quantities=["growth_rate", "frequency"],
    )
    found = picrom.run(case).quantities
    for name, at_a_half in (("growth_rate", -0.153359), ("frequency", 1.415662)):
        np.testing.assert_allclose(found[name], found[f"theory_{name}"], 1e-4)
        np.testing.assert_allclose(found[name][2], at_a_half, 1e-5)


def test_a_static_drive_holds_two_streams_back():
    beams = [{"fraction": 0.5, "drift": 2.4}, {"drift": -2.4}]
    plasma = {"wavenumber": 0.2, "amplitude": 1e-3, "beams": beams}
    plasma["drive"] = [{"amplitude": 0.0012336}]
    mean = [{"name": "J", "of": "field_energy", "take": "mean"}]
    case = case_of(plasma, 32, 256, 40, 0.1, quantities=mean, output={"every": 0.1})
    np.testing.assert_allclose(picrom.run(case).quantities["J"], 3.96e-5, 0.02)


def test_a_weak_beam_grows_from_a_millionth():
    beams = [{}, {"fraction": 4.309e-4, "drift": 6.3}]
    case = case_of({"wavenumber": 0.2, "amplitude": 1e-6, "beams": beams}, 16, 512, 1200)
    np.testing.assert_allclose(picrom.run(case)["field_energy"].max(), 2.187e-7, 0.02)


def test_a_wave_below_the_trapping_threshold_keeps_falling():
    results = picrom.run(case_of({"wavenumber": 0.4, "amplitude": 0.008}, 32, 1024, 500))
    late = results.time >= 400
    np.testing.assert_allclose(results["mode1"][late].max(), 2.89e-7, 0.02)
    np.testing.assert_allclose(results["field_energy"][late].mean(), 7.63e-14, 0.02)


def test_neither_trapping_nor_the_stencils_pass_for_the_linear_rate():
    case = case_of(
        {"wavenumber": 0.4, "amplitude": "a"},
        16,
        256,
        500,
        parameters={"a": {"distribution": "log_uniform", "min": 1e-6, "max": 0.008}},
        ensemble={"members": 8},
        quantities=["growth_rate"],
    )
    np.testing.assert_allclose(picrom.run(case).quantities["growth_rate"], -0.066128, 2e-3)


def test_trapping_does_not_pass_for_an_instability():
    for end in (30, 40, 60):
        case = case_of(
            {"wavenumber": "k", "amplitude": "a"},
            32,
            128,
            end,
            parameters={"k": {"min": 0.25, "max": 0.5}, "a": {"min": 0.005, "max": 0.04}},
            ensemble={"members": [6, 8]},
            quantities=["growth_rate"],
        )
        found = picrom.run(case).quantities
        miss = np.abs(found["growth_rate"] - found["theory_growth_rate"])
        assert np.isfinite(miss).sum() > 40
        assert np.nanmax(miss / found["growth_rate_error"]) < 3


def test_a_heavy_tail_has_its_rate_or_a_warning_whose_advice_works():
    species = [{"beams": [{"shape": "(1 + v^2 / 3)^-3"}], "perturbations": [{"amplitude": 1e-3}]}]
    case = case_of({"wavenumber": 0.5, "species": species}, 32, 128, 40, quantities=["growth_rate"])
    coarse = picrom.run(case)
    assert not abs(coarse.quantities["growth_rate"][0] + 0.2) > 0.05
    advised = re.search(r"raise mesh.velocities to (\d+)", coarse.summary["warnings"][0])
    fine = picrom.run(case, {"mesh.velocities": int(advised[1])})
    assert fine.summary["warnings"] == []
    np.testing.assert_allclose(fine.quantities["growth_rate"], -0.2002, 0.02)


def test_an_echo_that_the_filter_would_absorb_draws_advice_that_works():
    drive = [
        {"amplitude": f"0.01 * exp(-2 * (t - {time})^2)", "mode": mode}
        for mode, time in ((1, 3), (2, 60))
    ]
    case = case_of({"wavenumber": 0.5, "drive": drive}, 32, 128, 130, 0.25)
    (warning,) = picrom.run(case).summary["warnings"]
    count = int(re.search(r"into an echo; raise mesh.velocities to (\d+)", warning)[1])
    runs = [picrom.run(case, {"mesh.velocities": n}) for n in (count, 4 * count)]
    assert runs[0].summary["warnings"] == []
    np.testing.assert_allclose(*(run["mode1"][run.time > 100].max() for run in runs), 0.02)


def test_ion_sound_at_the_real_mass_ratio():
    """At an amplitude of 0.01 the wave traps electrons, which takes a tenth off its damping."""
    ripple = {"perturbations": [{"amplitude": 1e-5}]}
    ions = {"name": "ions", "charge": 1, "mass": 1836, "beams": [{"spread": (0.125 / 1836) ** 0.5}]}
    plasma = {"wavenumber": 0.5, "species": [ripple, ions | ripple]}
    found = picrom.run(
        case_of(plasma, 16, 128, 2000, quantities=["growth_rate", "frequency"])
    ).quantities
    np.testing.assert_allclose(found["frequency"], 0.013373, 1e-3)
    np.testing.assert_allclose(found["growth_rate"], -0.000763, 2e-3)


def test_a_long_box_repeats_the_short_one():
    short = picrom.run(case_of(PLASMAS["nlld"], 20, 96, 10))
    long = picrom.run(case_of(PLASMAS["nlld"] | {"periods": 7}, 140, 96, 10))
    np.testing.assert_allclose(long["field_energy"], 7 * short["field_energy"], 1e-9)


def test_a_flow_starts_with_its_energy_and_agrees_with_particles():
    flow = {"amplitude": 0.5, "of": "velocity", "mode": 2, "phase": 1}
    species = [{"perturbations": [flow, {"amplitude": 0.2}], "beams": [{"drift": 1}]}]
    case = case_of({"wavenumber": 0.3, "species": species}, 64, 128, 3, 0.05)
    grid = picrom.run(case)
    particles = picrom.run(case, {"solver": "pic", "plasma.particles": 1e5, "mesh.degree": 3})
    length = 2 * np.pi / 0.3
    np.testing.assert_allclose(grid["kinetic_energy"][0], length * (2 + 0.125) / 2, 1e-8)
    for name in ("field_energy", "kinetic_energy", "momentum", "mode2", "phase1"):
        assert distance(grid[name], particles[name]) < 3e-3, name


def random_plasma(chance):
    def between(low, high):
        return math.exp(chance.uniform(math.log(low), math.log(high)))

    beams = [{"spread": between(0.5, 1.5)}]
    if chance.random() < 0.6:
        other = {"fraction": between(0.01, 0.5), "drift": chance.uniform(-6, 6)}
        beams.append(other | {"spread": between(0.4, 1)})
    ripple = {"amplitude": between(1e-3, 0.4), "of": chance.choice(["density", "velocity"])}
    plasma = {"wavenumber": between(0.15, 0.8)}
    plasma["species"] = [{"beams": beams, "perturbations": [ripple]}]
    if chance.random() < 0.3:
        mass = between(1, 400)
        ions = {"name": "ions", "charge": 1, "mass": mass}
        plasma["species"].append(ions | {"beams": [{"spread": between(0.4, 1) / mass**0.5}]})
    if chance.random() < 0.3:
        plasma["drive"] = [{"amplitude": between(1e-3, 0.1), "frequency": chance.uniform(0, 1.5)}]
    return plasma


@pytest.mark.long
def test_the_chosen_ranges_hold_random_plasmas():
    """A range that is three times as wide, with three times the points, gives the same curves."""
    for seed in range(6 if SANITIZED else 60):
        plasma = random_plasma(random.Random(seed))
        with tempfile.TemporaryDirectory() as out:
            own = picrom.run(case_of(plasma, 48, 384, 40, 0.25), out=out)
            with h5py.File(f"{out}/checkpoint.h5") as file:
                axes = file["axes"][0].reshape(-1, 5) * 2 * np.pi / plasma["wavenumber"] / 48
        for species, (first, spacing, *_) in zip(plasma["species"], axes, strict=True):
            species["velocity_range"] = [first - 384.5 * spacing, first + 767.5 * spacing]
        wide = picrom.run(case_of(plasma, 48, 3 * 384, 40, 0.25))
        assert distance(own["field_energy"], wide["field_energy"]) < 1e-3, seed
