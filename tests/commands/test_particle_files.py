"""Particles that come from a file, and snapshots in SI units."""

import json
import os
import random
import shutil
import subprocess

import h5py
import numpy as np
import openpmd_api as io
from command import ROOT, SANITIZED, CommandTest, rows, sets
from openpmd_files import (
    BOX,
    COUNT,
    KINETIC_ENERGY,
    LENGTH,
    MODE1,
    MOMENTUM,
    SPEED,
    UNITS,
    WEIGHTS,
    RandomLayout,
    V,
    X,
    store,
)
from openpmd_viewer import OpenPMDTimeSeries
from scipy import constants

IONS = ROOT / "tests" / "cases" / "ion_acoustic.json"
SMALL_IONS = sets(
    "plasma.species.0.particles=1500",
    "plasma.species.1.particles=500",
    "ensemble.members=1",
    "time.end=2",
    "output.snapshots=[0, 1]",
)
STORED = ROOT / "tests" / "data" / "particles1"


class ParticleFiles(CommandTest):
    def results(self, folder):
        with h5py.File(self.folder / folder / "results.h5") as file:
            return {name: file[name][:] for name in file if "energy" in name}

    def write(self, **arrays):
        with h5py.File(self.folder / "mine.h5", "w") as file:
            file.update(arrays)
        case = {"model": "fom", "plasma": {"wavenumber": 0.5, "file": "mine.h5"}}
        (self.folder / "mine.json").write_text(json.dumps(case | {"time": {"end": 1, "step": 0.1}}))

    def test_a_snapshot_starts_a_run_where_the_first_one_was(self):
        self.picrom("run", IONS, *SMALL_IONS, "--out", "whole")
        species = [{}, {"name": "ions", "charge": 1, "mass": 25}]
        plasma = {
            "wavenumber": 0.5,
            "species": species,
            "file": "whole/snapshots/member0/member0_10.h5",
        }
        case = {"model": "fom", "plasma": plasma, "time": {"end": 1, "step": 0.1}}
        (self.folder / "rest.json").write_text(json.dumps(case | {"output": {"every": 0.5}}))
        self.picrom("run", "rest.json", "--out", "rest")
        whole, rest = self.results("whole"), self.results("rest")
        self.assertIn("kinetic_energy_ions", rest)
        for name, wanted in whole.items():
            np.testing.assert_allclose(rest[name], wanted[2:], 1e-7, err_msg=name)

    def test_a_weight_of_two_is_two_particles(self):
        random = np.random.default_rng(1)
        x, v, weight = (
            random.uniform(0, 12, 1200),
            random.normal(size=1200),
            random.integers(0, 4, 1200),
        )
        self.write(x=x, v=v, weight=7 * weight)
        self.picrom("run", "mine.json", "--out", "weighted")
        self.write(x=np.repeat(x, weight), v=np.repeat(v, weight))
        self.picrom("run", "mine.json", "--out", "repeated")
        for name, wanted in self.results("repeated").items():
            np.testing.assert_allclose(self.results("weighted")[name], wanted, 1e-8)

    def test_the_stored_case_repeats_and_extends_the_run_without_the_first_file(self):
        self.write(x=np.linspace(0, 11, 1200), v=np.cos(np.arange(1200)), weight=np.arange(1200))
        self.picrom("run", "mine.json", "--out", "whole", *sets("time.end=2"))
        self.picrom("run", "mine.json", "--out", "first")
        (self.folder / "mine.h5").unlink()
        self.picrom("run", "whole/case.json", "--out", "again")
        self.picrom("run", "first/case.json", "--out", "first", "--resume", *sets("time.end=2"))
        tables = {
            (self.folder / n / "diagnostics.csv").read_text() for n in ("whole", "again", "first")
        }
        self.assertEqual(len(tables), 1)

    def test_a_resume_refuses_other_particles(self):
        self.write(x=np.linspace(0, 11, 1200), v=np.cos(np.arange(1200)))
        self.picrom("run", "mine.json", "--out", "first")
        self.picrom("run", "mine.json", "--out", "first", "--resume", *sets("time.end=2"))
        self.write(x=np.linspace(0, 11, 1200), v=np.sin(np.arange(1200)))
        self.picrom("run", "mine.json", "--out", "first", "--resume", *sets("time.end=3"), status=2)

    def test_format_1_opens(self):
        shutil.copytree(STORED, self.folder / "old")
        self.picrom("run", "old/case.json", "--out", "new")
        with h5py.File(STORED / "particles.h5") as file:
            square = np.average(file["electrons/v"][0] ** 2, weights=file["electrons/weight"])
        np.testing.assert_allclose(self.results("new")["kinetic_energy"][0], 2 * np.pi * square)

    def test_a_damaged_file_is_refused_by_name(self):
        some = np.arange(5.0)
        for arrays, wanted in (
            ({"x": some}, "/v is missing"),
            ({"x": some, "v": some[:4]}, "another shape than the positions"),
            ({"x": some, "v": some, "weight": some[:4]}, "one number for each particle"),
            ({"x": some, "v": some, "weight": some - 1}, "weight"),
            ({"x": some, "v": some, "weight": 0 * some}, "weight"),
            ({"x": some * np.nan, "v": some}, "finite"),
            ({"x": "text", "v": some}, "/x cannot be read as numbers"),
        ):
            self.write(**arrays)
            said = self.picrom("check", "mine.json", status=2).stderr
            self.assertRegex(said, f"plasma.file: .*mine.h5: .*{wanted}")
        (self.folder / "mine.h5").write_text("x,v\n1,2\n")
        self.assertIn("is no HDF5 file", self.picrom("check", "mine.json", status=2).stderr)


class OtherPrograms(CommandTest):
    def case(self, file="mine.h5", **plasma):
        case = {"plasma": {"wavenumber": 0.5, "file": file} | plasma, "mesh": {"cells": 128}}
        (self.folder / "mine.json").write_text(
            json.dumps(case | {"time": {"end": 0.1, "step": 0.1}})
        )
        return "mine.json"

    def assert_read(self, case, *changes):
        """Returns the warnings."""
        self.picrom("run", case, *sets(*changes), "--overwrite", "--out", self.out)
        first = rows(self.out / "diagnostics.csv")[0]
        np.testing.assert_allclose(float(first["kinetic_energy"]), KINETIC_ENERGY, 1e-6)
        np.testing.assert_allclose(float(first["momentum"]), MOMENTUM, atol=1e-6)
        np.testing.assert_allclose(float(first["mode1"]), MODE1, 1e-3)
        np.testing.assert_allclose(float(first["phase1"]), np.pi / 2, 1e-3)
        self.assertEqual(self.summary()["members"], 1)
        return "\n".join(self.summary()["warnings"])

    def assert_refused(self, case, pattern, *changes):
        self.assertRegex(self.picrom("check", case, *sets(*changes), status=2).stderr, pattern)

    def plain(self, **arrays):
        with h5py.File(self.folder / "mine.h5", "w") as file:
            file.update({"x": X, "v": V} | arrays)
        return h5py.File(self.folder / "mine.h5", "r+")

    def tracked(self, length=1.0, momentum=1.0, name="electrons"):
        """As Smilei's tracking has it: with weights by another name, and without a mass."""
        file = h5py.File(self.folder / "mine.h5", "w")
        file.attrs.update(openPMD="1.0.0", basePath="/data/%T/", particlesPath="particles/")
        group = file.create_group(f"data/0000000000/particles/{name}")
        group.update({"position/x": X, "momentum/x": V, "momentum/y": 2 * V, "weight": WEIGHTS})
        group["charge"] = np.full(COUNT, -1, np.int16)
        group["position/x"].attrs["unitSI"] = length
        group["momentum/x"].attrs["unitSI"] = momentum
        self.addCleanup(file.close)
        return file, group

    def test_every_layout_gives_the_same_plasma_or_is_refused_by_its_cause(self):
        for seed in range(int(os.environ.get("PICROM_LAYOUTS", "10" if SANITIZED else "40"))):
            with self.subTest(seed=seed):
                layout = RandomLayout(random.Random(seed), self.folder)
                case = self.case(layout.name)
                changes = {key: f"{key}={json.dumps(value)}" for key, value in layout.keys.items()}
                self.assertNotIn("plasma.file", self.assert_read(case, *changes.values()))
                for key in changes:
                    self.assert_refused(case, key, *(c for k, c in changes.items() if k != key))

    def test_smileis_tracks_take_the_mass_of_the_case(self):
        frequency, c = 1e15, constants.c
        self.tracked(c / frequency, constants.m_e * c)[0].close()
        density = constants.epsilon_0 * constants.m_e * frequency**2 / constants.e**2
        units = {"density": density, "temperature": constants.m_e * c**2 / constants.e}
        self.assert_refused(self.case(), "is in SI units; give plasma.units")
        self.assertIn("not relativistic", self.assert_read(self.case(units=units)))

    def test_the_stored_case_repeats_a_converted_file(self):
        self.tracked(LENGTH, constants.m_e * SPEED)[0].close()
        self.assert_read(self.case(units=UNITS, file_axis="x", file_iteration=0))
        self.picrom("run", "mine.json", "--out", self.out, "--resume", *sets("time.end=0.2"))
        shutil.copytree(self.out, self.folder / "first")
        self.assert_read("first/case.json")

    def test_positions_must_suit_the_box(self):
        self.plain(x=X * LENGTH, v=0 * V).close()
        self.assert_refused(self.case(), "span 0.000295. Debye lengths.* give plasma.units")
        self.plain(x=X * LENGTH, v=V * SPEED, weight=WEIGHTS).close()
        self.assert_read(self.case(units=UNITS))
        self.assert_refused(self.case(units=UNITS | {"temperature": 9}), "the box has 12.57")
        self.plain(weight=WEIGHTS).close()
        self.assert_read(self.case(units=UNITS))
        self.assert_refused(self.case(periods=2), "the box has 25.13")
        self.assertIn("span only 80%", self.picrom("check", self.case(wavenumber=0.4)).stdout)

    def test_weights_are_read_or_refused(self):
        self.plain(weights=WEIGHTS, label=V).close()
        self.assertIn("are not used: label", self.assert_read(self.case()))
        for arrays, pattern in (
            ({"weight": WEIGHTS, "weights": WEIGHTS}, "has both"),
            ({"w": WEIGHTS}, "/w may hold the weights"),
            ({"weight": h5py.SoftLink("/nowhere")}, "/weight is a broken link"),
            ({"weight": h5py.ExternalLink("absent.h5", "/w")}, "/weight is a broken link"),
        ):
            self.plain(**arrays).close()
            self.assert_refused(self.case(), pattern)

    def test_numbers_that_are_not_there_are_no_zeros(self):
        with h5py.File(self.folder / "source.h5", "w") as file:
            file["w"] = WEIGHTS
        layout = h5py.VirtualLayout((COUNT,), float)
        layout[:] = h5py.VirtualSource("source.h5", "w", (COUNT,))
        with self.plain() as file:
            file.create_virtual_dataset("weight", layout)
        self.assert_read(self.case())
        (self.folder / "source.h5").unlink()
        self.assert_refused(self.case(), "its source w in source.h5 is missing")
        with self.plain() as file:
            file.create_dataset("weight", (COUNT,), float, chunks=(100,))[:150] = 1
        self.assert_refused(self.case(), "/weight has numbers that were never written")

    def test_a_filter_or_a_format_that_cannot_be_read_is_named(self):
        for compression in ("gzip", "lzf"):
            with self.plain() as file:
                file.create_dataset("weight", data=WEIGHTS, compression=compression, chunks=(64,))
            if compression == "gzip":
                self.assert_read(self.case())
        self.assert_refused(self.case(), r"the filter 32000 \(lzf\)")
        with h5py.File(self.folder / "mine.h5", "w", libver="latest") as file:
            for name, values in (("x", X), ("v", V), ("weight", WEIGHTS)):
                file.create_dataset(name, data=values, compression="gzip")
        words = [self.program, "check", self.case()]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:  # as where h5py's HDF5 is newer than picrom's
            self.assertIn("newer format than picrom's HDF5", done.stderr)
        else:
            self.assert_read(self.case())

    def test_a_column_is_one_member_and_a_tall_table_is_asked_about(self):
        self.plain(x=X[:, None], v=V[:, None], weight=WEIGHTS[:, None]).close()
        self.assert_read(self.case())
        self.plain(x=np.stack([X, X], 1), v=np.stack([V, V], 1)).close()
        self.assert_refused(self.case(), "2000 members of 2 particles; transpose it")

    def test_species_are_matched_by_name_or_as_the_only_ones(self):
        file, group = self.tracked(name="beam")
        file.copy(group, group.parent, "protons")
        file.close()
        self.assert_refused(self.case(), 'no species "electrons", but has beam, protons')
        warnings = self.assert_read(self.case(species=[{"name": "beam"}]))
        self.assertIn("are not used: protons", warnings)
        file, group = self.tracked(name="protons")
        group["charge"][:] = 1
        file.close()
        self.assert_refused(self.case(), "protons has the charge 1, and the case's electrons")

    def test_keys_that_a_file_would_override_are_refused(self):
        self.plain(weight=WEIGHTS).close()
        self.assert_read(self.case(amplitude=0, beams=[{"drift": 0, "spread": 1}]))
        self.assert_refused(self.case(amplitude=0.1), "plasma.amplitude: has no effect")
        self.assert_refused(self.case(beams=[{"drift": 2}]), "plasma.beams: has no effect")
        self.assert_refused(self.case(file_axis="z"), "is no openPMD file")

    def test_the_viewer_shows_snapshots_in_si_units(self):
        self.plain(weight=WEIGHTS).close()
        self.assert_read(self.case(units=UNITS), "output.snapshots=[0, 0.1]")
        for backend in ("h5py", "openpmd-api"):
            series = OpenPMDTimeSeries(str(self.out / "snapshots" / "member0"), backend=backend)
            np.testing.assert_allclose(series.t, [0, 0.1 * LENGTH / SPEED], 1e-8)
            x, u, w, v = series.get_particle(["x", "ux", "w", "velocity/x"], iteration=0)
            np.testing.assert_allclose(
                [x / LENGTH, u * constants.c / SPEED, v / SPEED], [X, V, V], 1e-7
            )
            np.testing.assert_allclose(w.sum(), UNITS["density"] * BOX * LENGTH, 1e-8)
            field, where = series.get_field("E", "x", iteration=0)
            # Gauss's law, for the ripple of the electrons' charge.
            peak = 0.1 * constants.e * UNITS["density"] / constants.epsilon_0 * 2 * LENGTH
            np.testing.assert_allclose(field / peak, -np.sin(where.x / LENGTH / 2), atol=2e-3)
        shutil.copy(self.out / "snapshots" / "member0/member0_0.h5", self.folder / "start.h5")
        self.assert_read(self.case("start.h5"))
        hotter = {name: 4 * value for name, value in UNITS.items()}  # with the same Debye length
        self.picrom("run", self.case("start.h5", units=hotter), "--out", "hot")
        energy = float(rows(self.folder / "hot" / "diagnostics.csv")[0]["kinetic_energy"])
        np.testing.assert_allclose(energy, KINETIC_ENERGY / 4, 1e-6)

    def write_series(self, weights, **plasma):
        """Each species has these weights per square metre, in a variable-based series."""
        options = '{"iteration_encoding": "variable_based"}'
        series = io.Series(str(self.folder / "p.h5"), io.Access.create, options)
        for name, total in weights.items():
            species = series.iterations[7].particles[name]
            store(species["position"]["x"], X * LENGTH)
            store(species["velocity"]["x"], V * SPEED)
            store(species["weighting"][io.Record_Component.SCALAR], total * WEIGHTS / COUNT)
        series.close()
        plasma |= {"wavenumber": 0.5, "file": "p.h5", "units": UNITS}
        case = {"plasma": plasma, "time": {"end": 0.1, "step": 0.1}}
        (self.folder / "p.json").write_text(json.dumps(case))

    def test_a_weak_beam_does_not_get_the_default_density(self):
        column = UNITS["density"] * BOX * LENGTH
        self.write_series({"electrons": column, "e-": column / 100}, species=[{}, {"name": "e_"}])
        said = self.picrom("run", "p.json", status=2).stderr
        self.assertIn("the e_ have the density 0.01, and the default is 1", said)
        self.picrom("run", "p.json", *sets("plasma.species.1.density=0.01"))
        first = rows(self.folder / "out" / "p" / "diagnostics.csv")[0]
        self.assertAlmostEqual(float(first["kinetic_energy"]) / KINETIC_ENERGY, 1.01, 3)

    def test_a_density_that_the_units_do_not_have_is_named(self):
        self.write_series({"electrons": 4 * UNITS["density"] * BOX * LENGTH})
        self.assertIn("have 4e+18 per cubic metre", self.picrom("check", "p.json").stdout)
