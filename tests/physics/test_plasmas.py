"""Species, shapes and drives against a separate model, Vlasov curves and linear theory."""

import json

import h5py
import numpy as np
import pytest
from command import ROOT, CommandTest, particle_case, rows, sets

ELECTRONS = {"particles": 1001, "beams": [{"drift": 0.5}], "perturbations": [{"amplitude": 0.1}]}
IONS = {
    "name": "ions",
    "particles": 500,
    "charge": 1,
    "mass": "mu",
    "beams": [{"spread": "sqrt(0.1 / mu)"}],
    "perturbations": [{"amplitude": 0.05}],
}
SMALL_CASE = {
    "plasma": {
        "wavenumber": 0.5,
        "species": [ELECTRONS, IONS],
        "drive": [{"frequency": 1.2, "amplitude": "0.05 * t"}],
    },
    "parameters": {"mu": {"min": 16, "max": 25}},
    "ensemble": {"members": 2},
    "mesh": {"cells": 32},
    "time": {"end": 2, "step": 0.1},
}
# With these the members differ in their initial state and their drive, and not in their masses.
REDUCIBLE = (
    "plasma.species.1.mass=25",
    "plasma.species.0.perturbations.0.amplitude=mu / 200",
    "plasma.species.0.beams.0.spread=mu / 20",
    "plasma.drive.0.amplitude=0.002 * mu * t",
    "reduction.rank=4",
)
ONE_MEMBER = ("parameters={}", "ensemble={}", "output.snapshots=[]", "output.snapshot_members=[0]")


def distance(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


def peaks(time, amplitude, start, end):
    """The frequency and the rate of a standing wave, from the peaks of its amplitude."""
    logs = np.log(amplitude + 1e-300)
    before, here, after = logs[:-2], logs[1:-1], logs[2:]
    inside = (time[1:-1] > start) & (time[1:-1] < end)
    at = np.flatnonzero((here > before) & (here >= after) & inside)
    shift = (before - after)[at] / (2 * (before - 2 * here + after)[at])
    times = time[at + 1] + shift * (time[1] - time[0])
    return np.pi / np.polyfit(range(len(at)), times, 1)[0], np.polyfit(times, here[at], 1)[0]


def slope(time, values, start, end):
    inside = (time >= start) & (time <= end)
    return np.polyfit(time[inside], values[inside], 1)[0]


class PlasmaTest(CommandTest):
    def solve(self, case, *changes, flags=()):
        """Returns each array of results.h5. The case is a dict, or the name of a shipped one."""
        path = particle_case(case) if isinstance(case, str) else self.folder / "a.json"
        if not isinstance(case, str):
            path.write_text(json.dumps(case))
        self.picrom("run", path, "--overwrite", "--out", self.out, *sets(*changes), *flags)
        with h5py.File(self.out / "results.h5") as file:
            return {name: file[name][:] for name in file}

    def one(self, case, *changes):
        """The same for a case of which the changes leave one member, without parameters."""
        return {name: a.ravel() for name, a in self.solve(case, *ONE_MEMBER, *changes).items()}

    def snapshot(self, step, member=0):
        """Each species' records, and the length of the box."""
        with h5py.File(self.out / "snapshots" / f"member{member}/member{member}_{step}.h5") as file:
            data = file[f"data/{step}"]
            length = data["meshes/E"].attrs["gridSpacing"][0] * len(data["meshes/E/x"])
            return length, {
                name: {
                    "x": own["position/x"][:],
                    "v": own["velocity/x"][:],
                    "momentum": own["momentum/x"][:],
                    "weight": own["weighting"][:],
                    "charge": own["charge"].attrs["value"],
                }
                for name, own in data["particles"].items()
            }


class SmallCase(PlasmaTest):
    def test_it_matches_the_numpy_values(self):
        for backend in ("ref", "cpu"):
            energy = self.solve(SMALL_CASE, flags=["--backend", backend])["field_energy"]
            np.testing.assert_allclose(energy[0], 0.03131713, rtol=1e-6)
            np.testing.assert_allclose(energy[-1], [0.0181485568, 0.0175327013], rtol=1e-6)

    def test_each_species_has_its_kinetic_energy(self):
        got = self.solve(SMALL_CASE, "plasma.species.1.density=0.5")
        length = 4 * np.pi
        np.testing.assert_allclose(got["kinetic_energy_electrons"][0], length * 1.25 / 2, 1e-4)
        np.testing.assert_allclose(got["kinetic_energy_ions"][0], length * 0.5 * 0.1 / 2, 1e-4)
        np.testing.assert_allclose(got["momentum"][0], length * 0.5, 1e-9)
        parts = got["kinetic_energy_electrons"] + got["kinetic_energy_ions"]
        np.testing.assert_allclose(parts, got["kinetic_energy"], rtol=1e-14)

    def test_the_motion_follows_the_plasma_frequency_alone(self):
        """density * charge^2 / mass is 1, as for electrons, and the field is 6 times as strong."""
        alone = (f"plasma.species=[{json.dumps(ELECTRONS)}]", "plasma.drive=[]", "mesh.degree=3")
        other = [f"plasma.species.0.{key}" for key in ("charge=3", "density=2", "mass=18")]
        wanted, got = self.one(SMALL_CASE, *alone), self.one(SMALL_CASE, *alone, *other)
        for name, factor in (("field_energy", 36), ("kinetic_energy", 36), ("mode1", 6)):
            np.testing.assert_allclose(got[name], factor * wanted[name], rtol=1e-9)

    def test_rom_with_a_rank_of_twice_the_members_follows_fom(self):
        """The two differ only in their steps' errors, which are of second order."""
        errors = []
        for step in (0.02, 0.01):
            changes = (*REDUCIBLE, f"time.step={step}", "mesh.degree=3")
            full, rom = (
                self.solve(SMALL_CASE, *changes),
                self.solve(SMALL_CASE, *changes, "model=rom"),
            )
            names = ("field_energy", "kinetic_energy_ions", "momentum", "mode1")
            errors.append(max(distance(rom[name], full[name]) for name in names))
        self.assertLess(errors[1], 1e-5)
        self.assertGreater(errors[0] / errors[1], 3)

    def test_every_model_comes_close_to_fom(self):
        changes = (*REDUCIBLE, "time.step=0.02", "ensemble.members=40", "verify.members=0")
        full = self.solve(SMALL_CASE, *changes)
        for model, tolerance in (
            ("model=hrom", 0.02),
            ("model=hrom reduction.groups=2 mesh.degree=1", 0.02),
            ("model=hrom adapt.enabled=true", 0.02),
            ("model=rom adapt.enabled=true adapt.indicator=linearised", 0.02),
            ("model=collocation", 0.005),
            ("model=auto verify.members=2", 0.01),
        ):
            got = self.solve(SMALL_CASE, *changes, *model.split())
            for name in ("field_energy", "kinetic_energy_ions"):
                self.assertLess(distance(got[name], full[name]), tolerance, (model, name))

    def test_the_bits_depend_on_neither_threads_nor_output_times(self):
        changes = (
            *REDUCIBLE,
            "plasma.species.0.particles=20001",
            "time.step=0.02",
            "ensemble.members=3",
        )
        for model in ("fom", "hrom"):
            one = self.solve(SMALL_CASE, *changes, f"model={model}", flags=["--threads=1"])
            more = self.solve(
                SMALL_CASE, *changes, f"model={model}", "output.every=2", flags=["--threads=4"]
            )
            for name in ("field_energy", "kinetic_energy_ions", "momentum"):
                np.testing.assert_array_equal(more[name][-1], one[name][-1])

    def test_a_resumed_run_has_the_same_bits(self):
        for model in ("fom", "hrom adapt.enabled=true adapt.indicator=linearised", "collocation"):
            changes = (
                *REDUCIBLE,
                "ensemble.members=12",
                "output.errors_every=0.5",
                *f"model={model}".split(),
            )
            self.solve(SMALL_CASE, *changes)
            whole = (self.out / "diagnostics.csv").read_text()
            self.solve(SMALL_CASE, *changes, "time.end=1")
            self.picrom(
                "run", self.out / "case.json", "--out", self.out, "--resume", *sets("time.end=2")
            )
            self.assertEqual((self.out / "diagnostics.csv").read_text(), whole, model)


class Conservation(PlasmaTest):
    def test_energy_is_conserved_with_two_species(self):
        errors = []
        for step in (0.1, 0.05):
            changes = ("plasma.drive=[]", "mesh.degree=3", "time.end=10", f"time.step={step}")
            # The force jumps at the edge of a cell, so few particles would add errors of their own.
            changes += ("plasma.species.0.particles=100000", "plasma.species.1.particles=20000")
            got = self.solve(SMALL_CASE, *changes)
            change = np.abs(got["total_energy"] - got["total_energy"][0]).max()
            errors.append(change / got["field_energy"].max())
        self.assertLess(errors[1], 2e-3)
        self.assertGreater(errors[0] / errors[1], 3)

    def test_a_drive_changes_the_energy_by_its_work(self):
        time = 0.02 * np.arange(201)
        changes = ("time.step=0.02", "time.end=4", "mesh.degree=3", "plasma.drive.0.phase=t^2 / 10")
        changes += ("plasma.species.0.particles=20000", "plasma.species.1.particles=5000")
        got = self.solve(SMALL_CASE, *changes, f"output.snapshots={np.round(time, 2).tolist()}")
        power = np.zeros(len(time))
        for step, t in enumerate(time):
            for own in self.snapshot(step)[1].values():
                drive = 0.05 * t * np.sin(0.5 * own["x"] - 1.2 * t + t * t / 10)
                power[step] += own["charge"] * np.sum(own["weight"] * own["v"] * drive)
        work = 0.02 * (power.sum() - (power[0] + power[-1]) / 2)
        self.assertGreater(abs(work), 0.05)
        np.testing.assert_allclose(
            got["total_energy"][-1, 0] - got["total_energy"][0, 0], work, 1e-3
        )


class Loading(PlasmaTest):
    def test_perturbations_have_their_modes_phases_and_beams(self):
        species = {
            "mass": 4,
            "density": 3,
            "beams": [{"fraction": "1 / 4", "drift": 2, "spread": 0}, {"spread": 0.5}],
            "perturbations": [
                {"amplitude": 0.3, "mode": 2, "phase": "pi / 3"},
                {"amplitude": 0.4, "mode": 5, "beam": 1},
                {"amplitude": 0.2, "mode": 3, "phase": 1, "of": "velocity", "beam": 0},
            ],
        }
        for loading, tolerance in (("lattice", 1e-3), ("hammersley", 1e-3), ("random", 0.04)):
            changes = (f"plasma.species={json.dumps([species])}", f"plasma.loading={loading}")
            self.one(
                SMALL_CASE,
                *changes,
                "plasma.particles=40001",
                "output.snapshots=[0]",
                "time.end=0.1",
            )
            length, records = self.snapshot(0)
            own = records["electrons"]
            angle, first, second = 2 * np.pi * own["x"] / length, slice(20001), slice(20001, None)
            for beam, fraction, fifth in ((first, 0.25, 0), (second, 0.75, 0.4)):
                weight = own["weight"][beam]
                np.testing.assert_allclose(weight.sum(), 3 * fraction * length, 1e-12)
                modes = [
                    2 * np.average(np.exp(-1j * m * angle[beam]), weights=weight) for m in (2, 5)
                ]
                np.testing.assert_allclose(
                    modes, [0.3 * np.exp(1j * np.pi / 3), fifth], atol=tolerance
                )
            np.testing.assert_allclose(
                own["v"][first], 2 + 0.2 * np.cos(3 * angle[first] + 1), 1e-12
            )
            np.testing.assert_allclose(own["momentum"], 4 * own["v"])

    def test_shapes_have_their_moments(self):
        """The mean of v and of v^2, by hand."""
        length = 4 * np.pi
        for beam, mean, square in (
            ({"shape": "exp(-v^2 / 2)", "drift": 1, "spread": 2}, 1, 5),
            ({"shape": "v^2 * exp(-v^2 / 2)"}, 0, 3),
            ({"shape": "v > 0 ? exp(-v) : 0"}, 1, 2),
            ({"shape": 1, "cutoff": 3}, 0, 3),
            ({"shape": "sqrt(1 - v^2)", "cutoff": 1}, 0, 1 / 4),
        ):
            changes = (
                f"plasma.species={json.dumps([{'beams': [beam]}])}",
                "plasma.particles=20000",
            )
            got = self.one(SMALL_CASE, *changes, "time.end=0.1")
            np.testing.assert_allclose(got["momentum"][0] / length, mean, atol=1e-4)
            np.testing.assert_allclose(2 * got["kinetic_energy"][0] / length, square, 1e-4)

    def test_a_member_of_a_scan_over_a_shape_equals_its_own_run(self):
        small = ("plasma.particles=3000", "time.end=2")
        scan = self.solve(
            "kappa_landau", *small, "ensemble.members=6", "plasma.wavenumber=kappa / 6"
        )
        shape = "plasma.species.0.beams.0.shape=(1 + v^2 / 3)^-3"
        np.testing.assert_allclose(
            scan["mode1"][:, 1], self.one("kappa_landau", *small, shape)["mode1"], 1e-9
        )

    def test_a_varying_fraction_changes_only_a_number(self):
        """Every member then has the same particles, so the energy is exactly linear in it."""
        beams = 'plasma.beams=[{"fraction": "f"}, {"fraction": "1 - f", "drift": 4}]'
        changes = (
            beams,
            'parameters={"f": {"min": 0, "max": 1}}',
            "ensemble.members=5",
            "time.end=0.1",
        )
        got = self.solve("landau", *changes, "plasma.particles=500", "plasma.loading=lattice")
        np.testing.assert_allclose(np.diff(got["kinetic_energy"][0], 2), 0, atol=1e-12)


@pytest.mark.long
class Theory(PlasmaTest):
    def assert_follows(self, name, got, tolerance):
        curve = [
            float(row["field_energy"])
            for row in rows(ROOT / "tests" / "data" / f"vlasov_{name}.csv")
        ]
        self.assertLess(distance(np.sqrt(got["field_energy"]), np.sqrt(curve)), tolerance)

    def test_the_ion_acoustic_curve(self):
        changes = ["plasma.species.1.beams.0.spread=sqrt(0.004)", "time.end=60", "time.step=0.05"]
        for k, particles in enumerate((200000, 50000)):
            changes += [
                f"plasma.species.{k}.{key}"
                for key in (f"particles={particles}", "perturbations.0.amplitude=0.2")
            ]
        self.assert_follows("ion_acoustic", self.one("ion_acoustic", *changes), 0.0013)

    def test_the_driven_curve(self):
        wave = {"frequency": 1.16, "amplitude": "0.005 * (tanh((t - 10) / 3) - tanh((t - 30) / 3))"}
        changes = (
            "plasma.wavenumber=0.3",
            "plasma.particles=40000",
            "mesh.cells=64",
            "time.end=50",
            "time.step=0.05",
        )
        self.assert_follows(
            "driven", self.one("keen", *changes, f"plasma.drive={json.dumps([wave])}"), 0.0022
        )

    def test_the_curve_of_v_squared_streams(self):
        changes = (
            "plasma.wavenumber=0.5",
            "plasma.particles=40000",
            "time.end=30",
            "output.every=0.5",
        )
        self.assert_follows("v2_streams", self.one("v2_streams", *changes), 0.0011)

    def test_the_ion_acoustic_wave(self):
        changes = ("plasma.species.1.beams.0.spread=sqrt(0.004)", "output.every=0.1")
        # At the case's own amplitude, trapped electrons lower the frequency by 2%.
        changes += tuple(f"plasma.species.{k}.perturbations.0.amplitude=0.004" for k in (0, 1))
        got = self.one(
            "ion_acoustic", *changes, "plasma.species.0.particles=1000000", "time.end=100"
        )
        # Averaging over a period of the electrons' own wave leaves the slow one.
        smooth = np.convolve(got["mode1"], np.hanning(91), "same")
        frequency, rate = peaks(got["time"], smooth, 20, 95)
        np.testing.assert_allclose(frequency, 0.110478, 0.01)
        np.testing.assert_allclose(rate, -0.010835, 0.1)

    def test_the_buneman_instability(self):
        changes = (
            "plasma.species.0.beams.0.drift=1",
            "plasma.species.1.perturbations.0.amplitude=1e-6",
        )
        got = self.one(
            "buneman", *changes, "time.end=80", "mesh.degree=2", "output.snapshots=[60, 70]"
        )
        np.testing.assert_allclose(slope(got["time"], np.log(got["mode1"]), 40, 80), 0.135398, 0.01)
        waves = []
        for step in (1200, 1400):
            with h5py.File(self.out / "snapshots" / f"member0/member0_{step}.h5") as file:
                waves.append(np.fft.rfft(file[f"data/{step}/meshes/E/x"])[1])
        np.testing.assert_allclose(np.angle(waves[0] / waves[1]) / 10, 0.092373, 0.01)

    def test_the_rate_of_v_squared_streams(self):
        changes = ("plasma.wavenumber=0.5", "plasma.species.0.perturbations.0.amplitude=1e-5")
        got = self.one("v2_streams", *changes, "time.end=35")
        np.testing.assert_allclose(slope(got["time"], np.log(got["mode1"]), 20, 35), 0.25925, 0.01)

    def test_kappa_landau_damping(self):
        changes = (
            "plasma.species.0.beams.0.shape=(1 + v^2 / 3)^-3",
            "plasma.species.0.perturbations.0.amplitude=0.002",
        )
        got = self.one("kappa_landau", *changes)
        frequency, rate = peaks(got["time"], got["mode1"], 4, 18)
        np.testing.assert_allclose(frequency, 1.26241, 0.005)
        np.testing.assert_allclose(rate, -0.20018, 0.02)

    def test_nonlinear_landau_damping_decays_and_grows_again(self):
        changes = ("plasma.amplitude=0.5", "plasma.particles=200000", "plasma.loading=lattice")
        got = self.one("landau", *changes, "time.end=42", "time.step=0.05", "output.every=0.05")
        np.testing.assert_allclose(
            peaks(got["time"], np.sqrt(got["field_energy"]), 2, 11)[1], -0.2916, 0.03
        )
        self.assertTrue(
            0.0815 <= peaks(got["time"], np.sqrt(got["field_energy"]), 20, 39)[1] <= 0.0879
        )

    def test_the_echo(self):
        pulse = (
            "plasma.drive.0.amplitude=0.01 / (0.1 * sqrt(2 * pi)) * exp(-((t - 10) / 0.1)^2 / 2)"
        )
        got = self.one("echo", pulse, "time.end=35", "output.every=0.05", "plasma.particles=300000")
        np.testing.assert_allclose(got["time"][got["mode1"].argmax()], 29.05, atol=0.1)

    def test_the_keen_wave(self):
        energy = self.one("keen", "plasma.drive.0.frequency=0.37", "time.end=200")["kinetic_energy"]
        np.testing.assert_allclose(energy[0], 12.08305, 1e-6)
        np.testing.assert_allclose(energy[-1] - energy[0], 12.35699 - 12.08305, 0.01)
