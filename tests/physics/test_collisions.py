"""Collisions and Boltzmann electrons, against published roots, other solvers and what they keep."""

import numpy as np
import pytest
from command import ROOT

import picrom

OPERATORS = ("dougherty", "lenard_bernstein", "bgk", "krook")
RATES = ["growth_rate", "frequency"]
BEAMS = [{"spread": 0.7}, {"fraction": 0.3, "drift": 2.5, "spread": 0.5}]


def colliding(operator, rate, amplitude=1e-4, **more):
    collisions = {"operator": operator, "rate": rate}
    return {"wavenumber": 0.5, "amplitude": amplitude, "collisions": collisions} | more


def screened(temperature, density=1e6, amplitude=1e-4, spread=1):
    ions = {"name": "ions", "charge": 1, "density": density, "beams": [{"spread": spread}]}
    ions["perturbations"] = [{"amplitude": amplitude}]
    return {"wavenumber": 0.5, "boltzmann": {"temperature": temperature}, "species": [ions]}


def stated(plasma, end, step=0.25, cells=16, velocities=160):
    mesh = {"cells": cells, "velocities": velocities}
    return {"plasma": plasma, "mesh": mesh, "time": {"end": end, "step": step}}


def distance(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


# These are from a Fourier solver. Vasilek.jl's notes (BGK) and A. Hakim's journal (the ions) have
# measured rates within 1.2% and 3.2% of them.
@pytest.mark.parametrize(
    ("plasma", "root"),
    [
        (colliding("bgk", 0.1), 1.40193 - 0.13270j),
        (colliding("bgk", 0.3), 1.38290 - 0.10622j),
        (colliding("bgk", 1), 1.35175 - 0.06519j),
        (colliding("dougherty", 0.1), 1.38873 - 0.10537j),
        (colliding("lenard_bernstein", 0.1), 1.36425 - 0.21075j),
        (colliding("krook", 0.1), 1.39569 - 0.22140j),
        (screened(10), 1.86442 - 0.02917j),
        (screened(1 / 0.3), 1.34915 - 0.18597j),
        (screened(1), 1.02295 - 0.42567j),
    ],
)
def test_runs_and_theory_have_the_roots(plasma, root):
    results = picrom.run({"plasma": plasma, "time": {"end": 40}, "quantities": RATES})
    assert not results.summary["warnings"]
    for name, wanted in zip(RATES, (root.imag, root.real), strict=True):
        assert results.quantities[name][0] == pytest.approx(wanted, rel=0.005)
        assert results.quantities[f"theory_{name}"][0] == pytest.approx(wanted, abs=3e-5)


BUMP = [{}, {"fraction": 0.1, "drift": 4.5, "spread": 0.5}]
CURVES = {
    "dougherty": colliding("dougherty", 0.02, 0.5),
    "krook": colliding("krook", 0.05, 0.01, wavenumber=0.3, beams=BUMP),
    "boltzmann": screened(1, 1, 0.3, 0.3),
}


@pytest.mark.parametrize("name", CURVES)
def test_the_nonlinear_curves(name):
    curve = np.genfromtxt(ROOT / f"tests/data/vlasov_{name}.csv", delimiter=",", names=True)
    case = {"plasma": CURVES[name], "time": {"end": curve["time"][-1]}, "output": {"every": 0.5}}
    results = picrom.run(case)
    for column in curve.dtype.names[1:]:
        assert distance(results[column][:, 0], curve[column]) < 0.002
    if name == "boltzmann":
        parts = sum(results[f"{part}_energy"] for part in ("field", "kinetic", "boltzmann"))
        np.testing.assert_allclose(results["total_energy"], parts, 1e-14)
        np.testing.assert_allclose(parts, parts[0, 0], 1e-5)


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("rate", [0, 0.01, 3, 1000])
def test_what_an_operator_keeps_and_what_it_makes(operator, rate):
    with picrom.Solver(stated(colliding(operator, rate, 0, beams=BEAMS), 25, cells=8)) as solver:
        _, v, start = solver.distribution(0)
        solver.advance(100)
        f = solver.distribution(0)[2]
    for power in range(3):
        assert (f * v**power).sum() == pytest.approx((start * v**power).sum(), rel=1e-10)
    mean = np.average(v, weights=start[0])
    third = [np.average((v - mean) ** 3, weights=each[0]) for each in (start, f)]
    folds = {"krook": 0, "bgk": 1}.get(operator, 3) * rate * 25
    assert third[1] == pytest.approx(third[0] * np.exp(-folds), abs=1e-8)


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_large_wave_is_stable_at_any_rate(operator):
    case = stated(colliding(operator, "nu", 0.4), 20, 0.5, velocities=96)
    scan = {"parameters": {"nu": {"distribution": "log_uniform", "min": 1e-3, "max": 1e3}}}
    energy = picrom.run(case | scan | {"ensemble": {"members": 7}})["field_energy"]
    assert (energy[1:] < 1.001 * energy[0]).all()


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_snapshot_has_the_moments_of_the_diagnostics(operator):
    drive = [{"amplitude": 0.3, "frequency": 1}]
    with picrom.Solver(stated(colliding(operator, 2, 0.3, beams=BEAMS, drive=drive), 2)) as solver:
        solver.advance(5)
        x, v, f = solver.distribution(0)
        area = (x[1] - x[0]) * (v[1] - v[0])
        assert area * (f * v).sum() == pytest.approx(solver.diagnostic("momentum")[0], rel=1e-8)
        energy = solver.diagnostic("kinetic_energy")[0]
        assert area * (f * v**2).sum() / 2 == pytest.approx(energy, rel=1e-8)


def test_a_dense_plasma_takes_the_steps_of_its_sound():
    steps = [
        picrom.run({"plasma": screened(1, density, 0.01), "time": {"end": 20}}).summary["steps"]
        for density in (1e3, 1e12)
    ]
    assert steps[0] == steps[1] < 200


@pytest.mark.parametrize(
    ("plasma", "said"),
    [
        (colliding("bgk", "a"), r"collisions\.rate: .*member 0 \(a = -1\)"),
        (colliding("bgk", "a^3"), r"collisions\.rate: .*member 0 \(a = -1\)"),
        (screened("-a"), r"boltzmann\.temperature: .*member 1 \(a = 0\)"),
        (screened(1, "1 - a"), r"boltzmann: needs species of a positive.*member 2 \(a = 1\)"),
        (colliding("none", "a^2"), r"collisions\.operator: the rate needs one"),
        (colliding("bgk", 0, "a") | {"collisions": {"operator": "bgk"}}, r"rate: missing"),
        (colliding("bgk", "a^2", particles=100), r'collisions: the solver "pic" has no'),
        (screened("2 + a") | {"particles": 100}, r'boltzmann: the solver "pic" has no'),
    ],
)
def test_bad_input_is_refused(plasma, said):
    scan = {"parameters": {"a": {"min": -1, "max": 1}}, "ensemble": {"members": 3}}
    with pytest.raises(picrom.Error, match=said):
        picrom.check({"plasma": plasma, "time": {"end": 1}} | scan)


def test_a_step_that_makes_sound_unstable_is_refused():
    with pytest.raises(picrom.Error, match=r"time\.step: would make sound waves on 256 cells"):
        picrom.check(stated(screened(1), 10, cells=256))


def test_auto_predict_resuming_and_the_report_take_both(tmp_path):
    plasma = screened("T", 1, 0.1, 0.5)
    plasma["species"][0]["collisions"] = {"operator": "krook", "rate": "T / 10"}
    plasma["drive"] = [{"amplitude": 0.01}]
    case = stated(plasma, 6, velocities=64) | {"parameters": {"T": {"min": 1, "max": 2}}}
    case["mesh"]["velocity_range"] = [-4, 4]
    wanted = picrom.run(case)
    picrom.run(case, {"time.end": 3}, out=tmp_path / "parts")
    resumed = picrom.run(case, out=tmp_path / "parts", resume=True)
    np.testing.assert_array_equal(resumed["total_energy"], wanted["total_energy"])
    fitted = picrom.run(case, {"model": "auto", "verify.members": 10})
    assert fitted.summary["chosen"] == "surrogate"
    new = fitted.predict(T=wanted.parameters["T"])
    for name in ("boltzmann_energy", "total_energy"):
        assert distance(new[name], wanted[name]) < 1e-3
    assert picrom.report(resumed.folder).exists()


def test_a_mistake_is_not_blamed_on_particles_that_the_case_lacks():
    plasma = {"wavenumber": 0.4, "amplitude": 0.1, "collisions": {"operator": "bgk", "rate": -1}}
    with pytest.raises(picrom.BadInput, match="collisions.rate") as refusal:
        picrom.check({"plasma": plasma, "time": {"end": 1}})
    assert "particles" not in str(refusal.value)
