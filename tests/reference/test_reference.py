"""Holds each program against the numbers in the tests' own sources, so that none is kept twice."""

import re
from pathlib import Path

import checksum
import dispersion
import initial_ranks
import numpy as np
import particles
import philox
import pytest
import quantiles
import small_case
import sobol
import two_species
import vlasov

ROOT = Path(__file__).resolve().parents[2]
NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"


def source(name):
    """The test of that file name, with line breaks as spaces, so that formatting is free."""
    [path] = ROOT.glob(f"tests/**/{name}")
    return " ".join(path.read_text(encoding="utf-8").split())


def assert_stored(name, spelling, *values):
    """The values stand in that test one after another, with no further sign or digit."""
    assert np.isfinite(values).all()
    text = ", ".join(format(value, spelling) for value in values)
    found = re.search(rf"(?<![\w.-]){re.escape(text)}(?![\w.])", source(name))
    assert found, f"{name} does not have {text}"


def numbers_after(name, start, count):
    """For values whose last stored digits no other program need share."""
    [_, rest] = source(name).split(start)
    return [float(number) for number in re.findall(NUMBER, rest)[:count]]


def assert_root_stored(root):
    assert f"{root.real:.6f} {'+-'[int(root.imag < 0)]} {abs(root.imag):.6f}j" in source(
        "test_rates.py"
    )


def test_landau_damping():
    waves = np.array([dispersion.landau(k) for k in dispersion.LANDAU_WAVENUMBERS])
    assert_stored("test_physics.c", ".6f", *waves.real)
    assert_stored("test_physics.c", ".6f", *waves.imag)
    assert_stored("test_report.py", ".6f", *waves.imag[1:])
    assert_root_stored(waves[-1])


def test_bump_on_tail():
    assert_stored("test_physics.c", ".6f", dispersion.bump_on_tail().imag)
    assert_root_stored(dispersion.bump_on_tail())


def test_waves_of_other_plasmas():
    acoustic, buneman = dispersion.ion_acoustic(), dispersion.buneman()
    for value in (acoustic.real, acoustic.imag, buneman.real, buneman.imag):
        assert_stored("test_plasmas.py", ".6f", value)
    assert_root_stored(acoustic)
    assert_root_stored(buneman)
    kappa = dispersion.kappa_landau()
    for value in (kappa.real, kappa.imag, dispersion.v_squared_streams().imag):
        assert_stored("test_plasmas.py", ".5f", value)


def test_philox():
    assert_stored("test_ensemble.c", "#010x", *philox.block())


def test_sobol():
    assert_stored("test_ensemble.c", "g", *sobol.scaled_point())


@pytest.mark.parametrize("probability", quantiles.PROBABILITIES)
def test_normal_quantile(probability):
    [stored] = numbers_after("test_ensemble.c", f"normal_quantile({probability}),", 1)
    exact = float(quantiles.normal_quantile(probability))
    assert abs(stored - exact) <= np.spacing(abs(exact))


@pytest.mark.parametrize(
    ("model", "also_in"),
    [
        ("start", {}),
        ("fom", {"test_ranks.py": 0}),
        ("rom", {"test_package.py": 1}),
        ("fitted", {}),
    ],
    ids=small_case.MODELS[:4],
)
def test_small_case(model, also_in):
    energies = small_case.energies(model)
    assert_stored("test_physics.c", ".10f", *energies[:2])
    assert_stored("test_physics.c", ".9f", energies[2])
    for name, index in also_in.items():
        assert_stored(name, ".10f", energies[index])


@pytest.mark.long
def test_small_case_with_the_eim():
    """Rounding can flip a greedy choice, so this allows what the row's own test does."""
    *stored, tolerance = numbers_after("test_physics.c", 'eim.every_steps=1", 40,', 4)
    np.testing.assert_allclose(small_case.energies("eim"), stored, tolerance, equal_nan=False)


def test_two_species():
    starts, ends = zip(*map(two_species.field_energies, two_species.ION_MASSES), strict=True)
    for start in starts:
        assert_stored("test_plasmas.py", ".8f", start)
    assert_stored("test_plasmas.py", ".10f", *ends)


def test_initial_ranks():
    digits = "".join(map(str, initial_ranks.ranks()))
    assert_stored("test_commands.py", "d", int(digits))


@pytest.mark.parametrize("cells", [64, 84])
def test_slow_cold_beam(cells):
    """The unstable beam is chaotic: rounding alone moves its share between 0.06 and 0.08."""
    [stored] = numbers_after("test_warnings.py", f"({cells},", 1)
    assert abs(particles.momentum_kept(cells) - stored) < 0.1


def test_inventory_checksum():
    lines = (checksum.FOLDER / ".picrom" / "files").read_text().splitlines()
    listed = dict(line.split("\t") for line in lines[1:])
    assert listed["ours.txt"] == listed["edited.txt"] == checksum.checksum("ours.txt")
    assert listed["edited.txt"] != checksum.checksum("edited.txt")


def test_echo():
    """The echo's peak is broad, and the published time is met to one step of its own test."""
    [stored] = numbers_after("test_plasmas.py", ".argmax()],", 1)
    assert abs(vlasov.echo_time() - stored) < 0.05


@pytest.mark.long
@pytest.mark.parametrize("name", vlasov.CASES)
def test_vlasov_curve(name):
    """The distance is that of the physics tests, which allow the particles over 10 times this."""
    text = vlasov.as_csv(*vlasov.curve(**vlasov.CASES[name]))
    times, energies = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, unpack=True)
    path = ROOT / "tests" / "data" / f"vlasov_{name}.csv"
    stored_times, stored = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    assert np.array_equal(times, stored_times)
    assert np.linalg.norm(np.sqrt(energies) - np.sqrt(stored)) < 1e-4 * np.sqrt(stored.sum())
