"""First peaks, rates of several modes, formulas, and the error bars of statistics."""

import sys

import numpy as np
import pytest
from command import ROOT

import picrom

sys.path.insert(0, str(ROOT / "tools" / "bench"))
import error_bars

SATURATION = ["saturation_energy", "saturation_time"]
STREAMS = [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}]


def row_of(results, table, name):
    table = results.tables[table]
    return {key: column[table["quantity"] == name] for key, column in table.items()}


@pytest.mark.parametrize(
    "plasma",
    [
        {"wavenumber": 0.5, "amplitude": 1e-3},
        {"wavenumber": 0.5, "amplitude": 1e-3, "particles": 20000},
        {
            "wavenumber": 0.5,
            "species": [
                {"perturbations": [{"amplitude": 1e-3}]},
                {"name": "ions", "charge": 1, "mass": 25, "beams": [{"spread": 0.05}]}
                | {"perturbations": [{"amplitude": 1e-3}]},
            ],
        },
    ],
)
def test_a_stable_wave_has_no_saturation(plasma):
    time = {"end": 100} | ({"step": 0.1} if "particles" in plasma else {})
    results = picrom.run({"plasma": plasma, "time": time, "quantities": SATURATION})
    assert np.isnan([results[name] for name in SATURATION]).all()


def test_saturation_is_the_first_peak_and_not_the_highest():
    """The pulse lifts a later peak above it. The first is that of tests/data/vlasov_tsi.csv."""
    curve = np.loadtxt(ROOT / "tests/data/vlasov_tsi.csv", delimiter=",", skiprows=1)
    beams = [{"fraction": 0.5, "drift": 3}, {"drift": -3}]
    plasma = {"wavenumber": 0.2, "amplitude": 0.01, "beams": beams}
    plasma["drive"] = [{"amplitude": "(t > 40) * 0.5", "frequency": 1.4}]
    highest = {"name": "highest", "of": "field_energy", "take": "max"}
    grid = {"mesh": {"cells": 48, "velocities": 256}, "time": {"end": 60, "step": 0.1}}
    results = picrom.run({"plasma": plasma, "quantities": [*SATURATION, highest]} | grid)
    time, energy = curve[curve[:, 1].argmax()]
    assert results["saturation_energy"][0] == pytest.approx(energy, rel=2e-3)
    assert results["saturation_time"][0] == pytest.approx(time, abs=0.06)
    assert results["highest"][0] > 1.2 * energy


@pytest.mark.long
def test_a_weak_beam_saturates_at_the_square_of_its_rate():
    beams = [{}, {"fraction": "n", "drift": 6.3}]
    case = {
        "plasma": {"wavenumber": 0.2, "amplitude": 1e-5, "beams": beams},
        "parameters": {"n": {"distribution": "log_uniform", "min": 4e-4, "max": 5e-3}},
        "ensemble": {"members": 4},
        "time": {"end": 1400},
        "quantities": ["growth_rate", {"name": "saturated", "of": "mode1", "take": "first_peak"}],
        "tolerance": {"growth_rate": 0.03, "saturated": 0.03},
    }
    results = picrom.run(case)
    rates = results["growth_rate"]
    assert rates.max() > 9.9 * rates.min()
    power = np.polyfit(np.log(rates), np.log(results["saturated"]), 1)[0]
    assert power == pytest.approx(2, abs=0.1), results["saturated"]


@pytest.mark.parametrize("model", [{}, {"model": "auto"}, {"model": "auto", "verify.members": 10}])
def test_several_modes_have_their_rates(model):
    ripples = [{"amplitude": 1e-7, "mode": mode} for mode in (1, 2)]
    case = {
        "plasma": {"wavenumber": "k", "species": [{"perturbations": ripples}]},
        "parameters": {"k": {"min": 0.3, "max": 0.35}},
        "ensemble": {"members": 41},
        "time": {"end": 30},
        "quantities": [
            "growth_rate",
            {"name": "second", "of": "mode2", "take": "growth_rate"},
            {"name": "beat", "of": "mode2", "take": "frequency"},
            {"name": "ratio", "formula": "second / growth_rate"},
        ],
    }
    results = picrom.run(case, model)
    # Landau's roots at the wavenumbers 0.3 and 0.6.
    for name, wanted in (("second", -0.26411), ("beat", 1.54571), ("ratio", 0.26411 / 0.012620)):
        assert abs(results[name][0] - wanted) < 3 * results[f"{name}_error"][0] < 0.05 * abs(wanted)


def test_a_formula_is_predicted_from_its_inputs(tmp_path):
    case = {
        "model": "auto",
        "plasma": {"wavenumber": 0.5, "amplitude": "a"},
        "parameters": {"a": {"min": 0.1, "max": 0.3}},
        "ensemble": {"design": "sobol", "members": 512},
        "verify": {"members": 10},
        "time": {"end": 1},
        "quantities": [
            {"name": "start", "of": "field_energy", "take": "max"},
            {"name": "is_low", "formula": "start < 4 * pi * 0.15^2"},
            {"name": "scaled", "formula": "start / a^2"},
        ],
    }
    results = picrom.run(case, out=tmp_path)
    assert results.summary["full_solves"] < 60
    probability = row_of(results, "statistics", "is_low")
    assert abs(probability["mean"] - 0.25) < probability["mean_error"] < 0.02
    new = picrom.load(tmp_path).predict(a=[0.149, 0.151])
    np.testing.assert_array_equal(new["is_low"], [1, 0])
    np.testing.assert_allclose(new["scaled"], 4 * np.pi, 1e-5)


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ({"formula": "later > 1"}, r'0\.formula: at column 1 .*"later" is no parameter and no'),
        ({"formula": "1 +"}, r"0\.formula: at column"),
        ({"formula": "1", "take": "max"}, r"0\.formula: does not go with"),
        ({"of": "momentum", "take": "growth_rate"}, "a rate is that of a mode"),
    ],
)
def test_bad_quantities_are_refused(own, said):
    listed = [{"name": "first"} | own, {"name": "later", "of": "mode1", "take": "max"}]
    case = {"plasma": {"wavenumber": 0.5, "amplitude": 0.1}, "time": {"end": 1}}
    with pytest.raises(picrom.BadInput, match=said):
        picrom.check(case | {"quantities": listed})


@pytest.mark.parametrize("design", error_bars.DESIGNS)
def test_error_bars_cover_ishigamis_values(design):
    misses, bars = np.array([error_bars.misses_and_bars(design, seed) for seed in range(3)]).T
    assert np.mean(np.abs(misses) <= 2 * bars) > 0.9
    assert design == "grid" or np.median(bars) < 0.02


def test_a_coarse_grid_does_not_call_its_indices_reliable():
    results = picrom.run(error_bars.case_of("grid", 0), {"ensemble.members": [6, 6, 6]})
    found = row_of(results, "sensitivity", "y")
    misses = np.abs(found["first_order"] - error_bars.INDICES["first_order"])
    assert (misses < 2 * found["first_order_error"]).all() and not found["reliable"].any()


def test_members_in_doubt_count_in_the_error_of_a_probability():
    case = {
        "plasma": {"wavenumber": 0.2, "amplitude": "a", "beams": STREAMS},
        "parameters": {
            "u": {"min": 2, "max": 3},
            "a": {"distribution": "log_uniform", "min": 1e-4, "max": 1e-2},
        },
        "ensemble": {"design": "sobol", "members": 600},
        "mesh": {"cells": 16, "velocities": 96},
        "time": {"end": 38, "step": 0.5},
        "quantities": ["saturation_time", {"name": "late", "formula": "saturation_time > 35"}],
    }
    wanted = row_of(picrom.run(case), "statistics", "late")
    fit = {"model": "auto", "verify.members": 10, "tolerance": {"saturation_time": 0.05}}
    got = row_of(picrom.run(case, fit), "statistics", "late")
    assert got["count"] < wanted["count"] < 600
    assert abs(got["mean"] - wanted["mean"]) < got["mean_error"] < 0.06


@pytest.mark.parametrize("column", ["field_energy", "mode1"])
def test_quantities_count_the_curve_between_the_output_times(column):
    takes = ("max", "time_of_max", "mean", "last")
    case = {
        "plasma": {"wavenumber": 0.5, "amplitude": 1e-3},
        "time": {"end": 20},
        "tolerance": 1e-4,
        "quantities": [
            {"name": take, "of": column, "take": take, "from": 10.1, "to": 17.9} for take in takes
        ],
    }
    found = picrom.run(case).quantities
    dense = picrom.run(case | {"output": {"every": 0.002}, "quantities": []})
    inside = abs(dense.time - 14) < 3.9001
    time, curve = dense.time[inside], dense[column][inside, 0]
    wanted = (curve.max(), time[curve.argmax()], np.mean(curve[1:] + curve[:-1]) / 2, curve[-1])
    np.testing.assert_allclose([found[take][0] for take in takes], wanted, 1e-3)


def test_a_tolerance_that_the_output_times_cannot_meet_is_missed():
    case = {
        "plasma": {"wavenumber": 0.5, "amplitude": 1e-3},
        "time": {"end": 20},
        "output": {"every": 1},
        "quantities": [{"name": "top", "of": "field_energy", "take": "max", "from": 10}],
    }
    with pytest.warns(picrom.ToleranceMissed):
        assert "lower output.every" in picrom.run(case).summary["warnings"][0]


def test_a_damped_standing_wave_is_largest_at_its_start_and_passes_through_zero():
    case = {
        "plasma": {"wavenumber": "k", "amplitude": 1e-3},
        "parameters": {"k": {"min": 0.3, "max": 0.8}},
        "time": {"end": 10},
        "quantities": [
            {"name": f"{take}_{of}", "of": of, "take": take}
            for of in ("field_energy", "mode1")
            for take in ("time_of_max", "min")
        ],
    }
    results = picrom.run(case)
    assert results.summary["tolerance_met"]
    for of in ("field_energy", "mode1"):
        assert not results[f"time_of_max_{of}"].any()
        assert (results[f"min_{of}"] < 0.01 * results[of][0]).all()


def test_outputs_that_hide_a_peak_miss_its_tolerance():
    beams = [{"fraction": 0.5, "drift": 3, "spread": 0.6}, {"drift": -3, "spread": 0.6}]
    case = {
        "plasma": {"wavenumber": 0.25, "amplitude": 1e-3, "beams": beams},
        "time": {"end": 40},
        "quantities": [{"name": "peak", "of": "mode2", "take": "first_peak"}],
    }
    with pytest.warns(picrom.ToleranceMissed):
        sparse = picrom.run(case | {"output": {"every": 2}}).quantities
    miss = abs(sparse["peak"] - picrom.run(case)["peak"])
    assert miss == pytest.approx(sparse["peak_error"], rel=0.3)


def test_the_first_of_tied_maxima_counts():
    """The kinetic energy peaks at each zero of the field, and a pulse leaves a steady momentum."""
    pulse = {"amplitude": "0.1 * exp(-((t - 8) / 0.7)^2 / 2)", "frequency": 1.2}
    for plasma, column, times in (
        ({"amplitude": 0.02}, "kinetic_energy", (1.4, 1.6)),
        ({"drive": [pulse]}, "momentum", (9, 12)),
    ):
        quantities = [{"name": "top", "of": column, "take": "time_of_max"}]
        results = picrom.run(
            {
                "plasma": {"wavenumber": 0.4} | plasma,
                "time": {"end": 30},
                "quantities": quantities,
                "budget": 2,
            }
        )
        assert results.summary["tolerance_met"] and times[0] < results["top"][0] < times[1]
