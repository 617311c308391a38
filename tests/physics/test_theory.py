"""Damped roots of shapes, the branches of plasmas with ions, and which wave a rate is of."""

import sys

import numpy as np
import pytest
from command import ROOT

import picrom

sys.path.insert(0, str(ROOT / "tools" / "bench"))
import roots

RATES = ["growth_rate", "frequency"]


def theory(plasma):
    results = picrom.theory({"plasma": plasma, "time": {"end": 1}})
    table = results.tables["theory"]
    return table["frequency"] + 1j * table["growth_rate"], " ".join(results.summary["warnings"])


def shaped(shape, wavenumber=0.5, **more):
    return {"wavenumber": wavenumber, "species": [{"beams": [{"shape": shape}]} | more]}


def ions(spread, **more):
    return {"name": "ions", "charge": 1, "mass": 1836, "beams": [{"spread": spread}]} | more


def streams(wavenumber, amplitude):
    beams = [{"fraction": 0.5, "drift": 1, "spread": 0.5}, {"drift": -1, "spread": 0.5}]
    species = {"density": 2, "beams": beams, "perturbations": [{"amplitude": amplitude}]}
    return {"wavenumber": wavenumber, "species": [species]}


# A Lorentzian's root is its plasma frequency less i k, and the cutoff raises its density by 1.6%.
@pytest.mark.parametrize(
    ("plasma", "root"),
    [
        (shaped("exp(-v^2 / 2)"), 1.415662 - 0.153359j),
        (shaped("exp(-v^2 / 2)", 1), 2.045905 - 0.851330j),
        (shaped("(1 + v^2 / 3)^-3"), 1.26241 - 0.20018j),
        (shaped("1 / (1 + v^2)", 0.25), (np.arctan(40) * 2 / np.pi) ** -0.5 - 0.25j),
        (
            {
                "wavenumber": 0.25,
                "species": [{"beams": [{"shape": "1 / (1 + v^2)", "cutoff": 2000}]}],
            },
            (np.arctan(2000) * 2 / np.pi) ** -0.5 - 0.25j,
        ),
        (shaped("exp(-v^2 / 2)", collisions={"operator": "krook", "rate": 0.1}), 1.39569 - 0.2214j),
    ],
)
def test_smooth_shapes_have_damped_roots(plasma, root):
    found, warnings = theory(plasma)
    assert abs(found[0] - root) < 2e-5 and not warnings


@pytest.mark.parametrize("operator", roots.OPERATORS)
def test_rare_and_quick_collisions_have_their_limits(operator):
    def leading(rate):
        collisions = {"operator": operator, "rate": rate}
        return theory({"wavenumber": 0.5, "amplitude": 0, "collisions": collisions})[0][0]

    assert abs(leading(1e-7) - (1.415662 - 0.153359j)) < 2e-6
    assert abs(leading(0.1 - 1e-7) - leading(0.1 + 1e-7)) < 1e-6  # where the method changes
    # A fluid is adiabatic if it keeps its energy, and under friction its charge creeps away.
    fluid = np.sqrt(1.75) if operator in ("dougherty", "bgk") else -1.25e-3j
    assert abs(leading(1000) / fluid - 1) < 1e-3


def test_a_slow_instability_of_a_shape_is_found():
    electrons = {"beams": [{"drift": 0.6, "shape": "exp(-v^2 / 2)"}]}
    found, _ = theory({"wavenumber": 0.5, "species": [electrons, ions(0.002)]})
    assert abs(found[0] - (0.01069 + 0.00306j)) < 1e-5


def test_each_branch_has_its_leading_roots():
    found, _ = theory({"wavenumber": 0.5, "species": [{}, ions(1836**-0.5)]})
    assert abs(found[0].real) < 0.1
    assert abs(found - (1.41575 - 0.15329j)).min() < 1e-5


def test_theory_says_what_it_cannot_find():
    assert "has a jump" in theory(shaped("abs(v) < 1"))[1]
    relaxing = shaped("exp(-v^4)", collisions={"operator": "bgk", "rate": 0.1})
    found, warnings = theory(relaxing)
    assert np.isnan(found).all() and "no steady waves" in warnings


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7])
def test_a_small_wave_on_the_grid_has_the_leading_root(seed):
    first, _, measured = roots.compare(seed)
    assert roots.misfit(first, measured) < 0.01


def measure(plasma, end, changes=None, **more):
    case = {"plasma": plasma, "time": {"end": end}, "quantities": RATES} | more
    results = picrom.run(case, changes or {})
    return {name: column[0] for name, column in results.quantities.items()}, results.summary


PARTICLES = {"plasma.particles": 50000, "time.step": 0.05, "verify.members": 0}


def test_a_lesser_root_is_not_given_as_the_rate():
    assert measure(streams(2, 1e-3), 20)[0]["growth_rate"] == pytest.approx(-0.33959, rel=1e-3)
    found, _ = measure(streams(2, 1e-3), 20, PARTICLES)
    assert found["fit"] == "hidden" and np.isnan(found["growth_rate"])
    assert found["theory_growth_rate"] == pytest.approx(-0.33959, rel=1e-4)


def test_a_tiny_seed_is_lost_in_noise_and_the_advice_works():
    assert measure(streams(1.2, 1e-8), 80, PARTICLES)[0]["fit"] == "noise"
    assert measure(streams(1.2, 1e-8), 80)[0]["growth_rate"] == pytest.approx(0.13854, rel=1e-3)


def test_a_plasma_that_nothing_seeds_has_its_rate():
    assert measure(streams(1.2, 0), 80)[0]["growth_rate"] == pytest.approx(0.13854, rel=2e-3)


def test_a_window_is_obeyed_and_draws_no_warning():
    window = [{"name": "frequency", "from": 40, "to": 100}]
    grid = {"mesh.cells": 16, "mesh.velocities": 256, "time.step": 0.25, "verify.members": 0}
    found, summary = measure({"wavenumber": 0.33, "amplitude": 0.05}, 100, grid, quantities=window)
    assert (found["fit_start"], found["fit_end"]) == (40, 100) and not summary["warnings"]
    assert found["frequency"] < found["theory_frequency"] - 0.005  # trapping lowers it


@pytest.mark.parametrize(
    ("wavenumber", "own", "amplitude", "end", "root"),
    [
        (0.5, ions((0.125 / 1836) ** 0.5), 0.01, 2000, 0.013373 - 0.000763j),
        (0.1, ions(7.38e-4, charge=10, mass=18360, density=0.1), 1e-3, 5000, 0.002325 - 3.3e-5j),
    ],
)
def test_sound_is_measured_although_it_traps_electrons(wavenumber, own, amplitude, end, root):
    ripple = {"perturbations": [{"amplitude": amplitude}]}
    grid = {"mesh.cells": 16, "mesh.velocities": 256, "time.step": 0.5, "verify.members": 0}
    plasma = {"wavenumber": wavenumber, "species": [ripple, own | ripple]}
    found, _ = measure(plasma, end, grid, output={"every": 1})
    assert found["frequency"] == pytest.approx(root.real, rel=0.01)
    assert abs(found["growth_rate"] - root.imag) < found["growth_rate_error"] < 1.5e-4
    assert found["theory_frequency"] == pytest.approx(root.real, rel=1e-3)


def test_the_cube_of_a_saturating_wave_is_no_faster_wave():
    beams = [{"fraction": 0.5, "drift": "u", "spread": "s"}, {"drift": "-u", "spread": "s"}]
    case = {
        "plasma": {"wavenumber": 0.2, "amplitude": "a", "beams": beams},
        "parameters": {
            "u": {"distribution": "normal", "mean": 2.4, "std": 0.1},
            "s": {"min": 0.8, "max": 1.2},
            "a": {"distribution": "log_uniform", "min": 1e-4, "max": 1e-2},
        },
        "ensemble": {"members": 512},
        "mesh": {"cells": 24, "velocities": 96},
        "time": {"end": 50, "step": 0.25},
        "output": {"every": 0.25},
        "quantities": ["growth_rate"],
    }
    found = picrom.run(case).quantities
    np.testing.assert_allclose(found["growth_rate"], found["theory_growth_rate"], 0.05)


@pytest.mark.parametrize("operator", ["dougherty", "bgk", "krook"])
def test_rates_near_the_fluid_limit_are_within_their_bars(operator):
    case = {
        "plasma": {
            "wavenumber": 0.4,
            "amplitude": 1e-4,
            "collisions": {"operator": operator, "rate": "10^p"},
        },
        "parameters": {"p": {"min": 0, "max": 3}},
        "ensemble": {"members": 4},
        "time": {"end": 40},
        "quantities": RATES,
    }
    found = picrom.run(case).quantities
    assert (
        abs(found["growth_rate"] - found["theory_growth_rate"]) < 2 * found["growth_rate_error"]
    ).all()
    assert (found["growth_rate_error"] < 2e-3 * abs(found["growth_rate"]).max() + 1e-3).all()


def test_streams_that_relax_grow_without_a_frequency():
    def measure(rate, **window):
        beams = [{"fraction": 0.5, "drift": 3}, {"drift": -3}]
        plasma = {"wavenumber": 0.2, "amplitude": 1e-6, "beams": beams}
        plasma["collisions"] = {"operator": "bgk", "rate": rate}
        quantities = [{"name": "growth_rate"} | window, "frequency"]
        results = picrom.run({"plasma": plasma, "time": {"end": 40}, "quantities": quantities})
        return results, {name: column[0] for name, column in results.quantities.items()}

    assert measure(0.02)[1]["fit"] == "relaxing"
    for results, found in (measure(0.005), measure(0.02, **{"from": 25, "to": 35})):
        late = results.time > 24  # when the Langmuir waves no longer beat with it
        logarithm = np.polynomial.Polynomial.fit(
            results.time[late], np.log(results["mode1"][late, 0]), 2
        )
        mean_rate = logarithm.deriv()((found["fit_start"] + found["fit_end"]) / 2)
        assert abs(found["frequency"]) < 1e-6
        assert abs(found["growth_rate"] - mean_rate) < 2 * found["growth_rate_error"] < 0.06


def test_the_response_to_a_drive_is_not_held_against_free_waves():
    plasma = {"wavenumber": 0.5, "drive": [{"amplitude": 1e-6, "frequency": 1}]}
    results = picrom.run(
        {"plasma": plasma, "time": {"end": 120}, "quantities": [{"name": "frequency", "from": 60}]}
    )
    assert results["frequency"][0] == pytest.approx(1, abs=1e-4)
    assert results.summary["warnings"] == []


def test_a_beam_that_relaxes_is_not_given_the_damping_of_a_weaker_wave():
    beams = [{}, {"fraction": 0.1, "drift": 4.5, "spread": 0.5}]
    plasma = {"wavenumber": 0.3, "amplitude": 1e-5, "beams": beams}
    plasma["collisions"] = {"operator": "dougherty", "rate": 0.01}
    found = picrom.run({"plasma": plasma, "time": {"end": 40}, "quantities": RATES}).quantities
    assert found["fit"][0] == "relaxing"
