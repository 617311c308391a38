"""Solves in memory, as optimisers and samplers call them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from command import ROOT

import picrom

CASE = {
    "plasma": {"wavenumber": "k", "amplitude": "a"},
    "parameters": {"k": {"min": 0.4, "max": 0.6}, "a": {"min": 1e-4, "max": 1e-3}},
    "ensemble": {"members": [3, 2]},
    "time": {"end": 30},
    "quantities": [
        "growth_rate",
        {"name": "start", "of": "field_energy", "take": "max"},
        {"name": "is_slow", "formula": "growth_rate > -0.1"},
    ],
}


@pytest.fixture(scope="module")
def evaluate():
    return picrom.Evaluator(CASE)


def start_of(k, a):
    return np.pi * a**2 / (2 * k**3)


def test_it_gives_what_a_run_does(evaluate):
    results = picrom.run(CASE)
    found = evaluate(**results.parameters)
    np.testing.assert_array_equal(found.time, results.time)
    for name in ("field_energy", "phase1", "growth_rate", "start", "is_slow"):
        np.testing.assert_array_equal(found[name], results[name])
    np.testing.assert_array_equal(found.errors["start"], results["start_error"])
    assert found.errors["mode1"].shape == found["mode1"].shape


def test_points_broadcast_and_large_curves_are_solved_again(evaluate, monkeypatch):
    k, a = np.linspace(0.4, 0.6, 150), np.array([[1e-4], [5e-4]])
    wanted = evaluate(k=k, a=a)
    np.testing.assert_allclose(wanted["start"], start_of(k, a), 1e-6)
    assert evaluate(k=0.5, a=1e-4)["start"].shape == ()
    assert evaluate(k=[], a=1e-4)["mode1"].shape == (len(evaluate.time), 0)
    monkeypatch.setattr("picrom.evaluator.KEPT_NUMBERS", 0)
    monkeypatch.setattr("picrom.evaluator.POINTS_AT_ONCE", 7)
    np.testing.assert_array_equal(evaluate(k=k[:5], a=a)["mode1"], wanted["mode1"][..., :5])


def test_gradients_hold_inside_and_at_the_ends(evaluate):
    k, a = np.array([0.4, 0.5, 0.6]), np.array([1e-3, 5e-4, 1e-4])
    slopes = evaluate.gradient("start", k=k, a=a)
    np.testing.assert_allclose(slopes["k"], -3 * start_of(k, a) / k, 1e-4)
    np.testing.assert_allclose(slopes["a"], 2 * start_of(k, a) / a, 1e-4)
    # From Landau's roots at 0.499 and 0.501.
    assert evaluate.gradient("growth_rate", k=0.5, a=1e-4)["k"] == pytest.approx(-1.0126, rel=0.01)


def test_a_point_outside_widens_the_ranges_unless_it_is_no_plasma():
    evaluate = picrom.Evaluator(CASE)
    for bad, said in (({"k": -1}, "wavenumber: must be .* at point 0"), ({"k": np.nan}, "finite")):
        with pytest.raises(picrom.BadInput, match=said):
            evaluate(a=1e-4, **bad)
    assert evaluate(k=0.7, a=1e-4)["growth_rate"] == pytest.approx(-0.39240, rel=0.01)
    assert evaluate.ranges["k"][1] > 0.7
    with pytest.raises(picrom.BadInput, match="the parameters are k, a"):
        evaluate(k=0.5)
    with pytest.raises(picrom.BadInput, match="is no quantity"):
        evaluate.gradient("mode1", k=0.5, a=1e-4)


def test_rows_of_points_and_a_copy_for_another_process(evaluate):
    rows = np.array([[0.45, 2e-4], [0.55, 3e-4]])
    copy = pickle.loads(pickle.dumps(evaluate))
    np.testing.assert_array_equal(copy.values(rows, "start"), evaluate.values(rows, "start"))
    assert evaluate.values(rows[0], "start") == pytest.approx(start_of(*rows[0]), rel=1e-6)


def test_particles_of_any_model_are_solved_in_full():
    stated = {"plasma.particles": 2000, "time.step": 0.1, "time.end": 2}
    wanted = picrom.run(CASE, stated)
    found = picrom.Evaluator(CASE, stated | {"model": "hrom"})(**wanted.parameters)
    np.testing.assert_array_equal(found["field_energy"], wanted["field_energy"])


def test_the_example_finds_the_best_drive():
    said = subprocess.check_output([sys.executable, "-B", ROOT / "examples/suppress.py"], text=True)
    assert float(said.split()[4].rstrip(",")) == pytest.approx(0.0012336, abs=1e-6)


def test_the_slope_of_a_rate_avoids_the_jumps_of_its_fit():
    """The smooth trend includes those jumps, so the slopes between them differ from it by 6%."""
    case = {
        "plasma": {
            "wavenumber": "k",
            "amplitude": 0.01,
            "collisions": {"operator": "bgk", "rate": 0.02},
        },
        "parameters": {"k": {"min": 0.3, "max": 0.6}},
        "time": {"end": 30},
        "quantities": ["growth_rate"],
    }
    evaluate, k = picrom.Evaluator(case), np.linspace(0.4, 0.445, 151)
    smooth = np.polynomial.Polynomial.fit(k, evaluate(k=k)["growth_rate"], 2).deriv()
    np.testing.assert_allclose(evaluate.gradient("growth_rate", k=k)["k"], smooth(k), 0.1)
