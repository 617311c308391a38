"""Several MPI ranks, against one process."""

import json
import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from command import BUILD, NLLD, ROOT, SANITIZED, SMALL, CommandTest, sets

OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_orte_execute_quiet": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMP_NUM_THREADS": "1",
    "ASAN_OPTIONS": "detect_leaks=0",  # Open MPI keeps memory to the end
}
STORED = (
    "output.snapshots=[1]",
    "output.snapshot_members=[0]",
    "output.field_members=[0]",
    "output.velocity_bins=32",
    'quantities=["energy_drift", "frequency"]',
)
ADAPTIVE = ("adapt.enabled=true", "adapt.max_rank=4", "ensemble.members=25")


class Ranks(CommandTest):
    def launch(self, *words, status=0, **environment):
        done = subprocess.run(
            ["mpirun", *map(str, words)],
            cwd=self.folder,
            env=os.environ | OPEN_MPI | environment,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def words(self, command, out, *changes, flags=()):
        return [
            self.program,
            command,
            NLLD,
            *sets(*SMALL, *changes),
            "--out",
            out,
            "--quiet",
            *flags,
        ]

    def solve(self, ranks, out, *changes, command="run", flags=(), **options):
        words = self.words(command, out, *changes, flags=flags)
        if ranks == 1:
            return self.picrom(*words[1:], env=options)
        done = self.launch("-n", ranks, *words, **options)
        self.assertEqual(done.stdout.count("results are in"), 1)
        self.assertEqual(self.summary(self.folder / out)["ranks"], ranks)
        return done

    def contents(self, out):
        """Every number that a folder holds, but for timings."""
        found = {}
        folder = self.folder / out
        for path in sorted(folder.rglob("*")):
            name = str(path.relative_to(folder))
            found[name] = np.zeros(1)
            if path.suffix == ".csv" and path.stem != "sensitivity":
                found[name] = np.nan_to_num(np.genfromtxt(path, delimiter=","))
            elif path.suffix == ".h5":
                with h5py.File(path) as file:
                    keys = []
                    file.visit(keys.append)
                    for key in keys:
                        if isinstance(file[key], h5py.Dataset) and file[key].dtype == float:
                            found[f"{name}/{key}"] = file[key][()]
        summary = self.summary(folder)
        for section in ("verified", "errors", "rank"):
            for key, value in summary.get(section, {}).items():
                found[f"{section}.{key}"] = np.array(
                    list(value.values()) if isinstance(value, dict) else value
                )
        return found

    def assert_same(self, ours, theirs, tolerance=0.0):
        left_empty = self.summary(self.folder / theirs).get("left_empty", {})
        ours, theirs = self.contents(ours), self.contents(theirs)
        self.assertEqual(set(ours), set(theirs))
        for name, wanted in theirs.items():
            # Factors have a choice of sign, and the EIM's spare terms hold anything.
            if tolerance and name.startswith(("checkpoint.h5/", "snapshots/factors")):
                continue
            # In these, NaN stands for a quantity that a solve lacks, or whose error is unmeasured.
            empty = name in ("surrogate.h5/measured", "surrogate.h5/recipes")
            empty |= name.removeprefix("results.h5/") in left_empty
            slack = tolerance * np.abs(np.nan_to_num(wanted)).max(initial=0)
            np.testing.assert_allclose(ours[name], wanted, 0, slack, equal_nan=empty, err_msg=name)

    def check(self, name, changes, divided, tolerance=0.0, command="run"):
        self.solve(1, name, *STORED, *changes, command=command)
        for ranks, what in list(divided.items())[-1 if SANITIZED else 0 :]:
            with self.subTest(name, ranks=ranks):
                self.solve(ranks, f"{name}{ranks}", *STORED, *changes, command=command)
                self.assertEqual(self.summary(self.folder / f"{name}{ranks}")["divided"], what)
                self.assert_same(f"{name}{ranks}", name, tolerance)

    def test_the_chosen_numerics_are_the_same(self):
        plasma = 'plasma={"wavenumber": 0.5, "amplitude": "alpha", "beams": [{"spread": "sigma"}]}'
        unstated = ("model=fom", plasma, "mesh={}", "time.step=auto", "solver=auto")
        self.check("chosen", unstated, {2: "members"})

    def test_fom_has_the_same_bits(self):
        uneven = ("model=fom", "ensemble.members=[7,1]")
        self.check("uneven", uneven, {2: "members", 3: "members"})
        few = ("model=fom", "ensemble.members=[2,1]", "mesh.degree=3", "plasma.loading=independent")
        self.check("few", few, {3: "particles"})
        (self.folder / "listed.csv").write_text("alpha,sigma\n0.47,1\n0.5,0.97\n")
        listed = f'ensemble={{"file":"{self.folder}/listed.csv"}}'
        self.check("listed", ("model=fom", listed), {2: "members"})
        self.check("one", ("model=fom", "ensemble.members=1"), {2: "particles"})
        self.check(
            "idle", ("model=fom", "ensemble.members=1", "plasma.particles=50"), {3: "members"}
        )

    def test_species_and_a_drive(self):
        species = [
            {"beams": [{"spread": "sigma"}, {"fraction": 0.1, "drift": 3, "shape": "exp(-v^4)"}]},
            {"name": "ions", "charge": 1, "mass": 9, "particles": 700},
        ]
        species[0]["perturbations"] = [{"amplitude": "alpha"}]
        plasma = {"wavenumber": 0.5, "particles": 2000, "species": species}
        plasma["drive"] = [{"amplitude": "alpha * t / 5", "frequency": 1}]
        driven = (f"plasma={json.dumps(plasma)}", "reduction.rank=4")
        self.check("many", (*driven, "model=fom"), {2: "members"})
        self.check("one", (*driven, "model=fom", "ensemble.members=1"), {3: "particles"})
        self.check("hrom", driven, {3: "particles"}, 1e-7)
        # At the wavenumber 0.48 some of these particles lie on a cell's edge, where the force jumps
        # and rounding would choose the side.
        given = {
            "wavenumber": "alpha * sigma * pi / 3",
            "file": str(ROOT / "tests/data/particles1/particles.h5"),
        }
        self.check("given", (f"plasma={json.dumps(given)}", "model=rom"), {2: "particles"}, 1e-9)

    @pytest.mark.long
    def test_collocation_and_auto_have_the_same_bits(self):
        many = "ensemble.members=100"
        self.check("nodes", (many, "model=collocation"), {2: "members", 3: "members"})
        self.check("auto", (many, "model=auto"), {2: "members", 3: "members"})
        self.check("all", ("ensemble.members=[2,1]", "model=auto"), {3: "particles"})
        self.check(
            "two", (many, "model=collocation", "collocation.nodes=2"), {3: "particles"}, 1e-9
        )

    def test_rom_and_hrom_agree_to_rounding(self):
        both = {2: "particles", 3: "particles"}
        self.check("rom", ("model=rom", "reduction.groups=2"), both, 1e-9)
        self.check(
            "hrom",
            ("ensemble.members=49", "output.eim_bound=true", "output.errors_every=1"),
            both,
            1e-7,
            "compare",
        )
        self.check(
            "paper",
            (*ADAPTIVE, "preset=paper", "time.end=1", "mesh.cells=8"),
            {3: "particles"},
            1e-7,
        )
        self.check(
            "fitted",
            (*ADAPTIVE, "reduction.force=fitted", "plasma.loading=random"),
            {2: "particles"},
            1e-7,
        )

    def test_a_rank_grows_alike(self):
        growing = ("reduction.rank=auto", "ensemble.members=25", "time.end=8", "tolerance=0.005")
        self.check("grown", growing, {2: "particles"}, 1e-6)
        summary = self.summary(self.folder / "grown")
        self.assertGreater(summary["rank"]["final"], summary["rank"]["initial"])

    @pytest.mark.long
    def test_hrom_divides_many_members_too(self):
        many = (
            "ensemble.members=[91,91]",
            "time.end=1",
            "output.csv_members=9",
            "output.every=0.5",
            "eim.every_steps=2",
        )
        self.check("eim", many, {3: "particles"}, 1e-7)
        fitted = (*ADAPTIVE, *many, "reduction.force=fitted", "adapt.every_steps=5")
        self.check("fitted", fitted, {2: "particles"}, 1e-7)
        for force in ("eim", "fitted"):
            reusing = (*many, f"reduction.force={force}", "reduction.reuse_stage=true")
            self.check(f"reused_{force}", reusing, {2: "particles"}, 1e-7)

    def test_a_checkpoint_resumes_on_other_ranks(self):
        for name, changes, tolerance in (
            ("fom", ("model=fom", "ensemble.members=[2,1]"), 0),
            ("hrom", ADAPTIVE, 1e-7),
        ):
            self.solve(1, name, *changes, "output.errors_every=0.5")
            for ranks, end in ((2, 0.5), (3, 1), (1, 1.5), (2, 2)):
                moved = (*changes, "output.errors_every=0.5", f"time.end={end}")
                self.solve(ranks, f"{name}2", *moved, flags=["--resume"])
            self.assert_same(f"{name}2", name, tolerance)

    def simulate(self):
        """Puts the simulator beside the program, and returns the settings that find its driver."""
        simulated = BUILD / "tests" / "simulated"
        if not simulated.exists():
            self.skipTest("needs the CUDA toolkit")
        self.program = shutil.copy(BUILD / "picrom", self.folder)
        shutil.copy(simulated / "libpicrom_cuda.so", self.folder)
        shutil.copy(BUILD / "libpicrom_mpi.so", self.folder)
        return {"LD_LIBRARY_PATH": str(simulated)}

    def test_only_ranks_with_the_same_card_divide_its_memory(self):
        settings = self.simulate() | {"SIMULATED_MEMORY": str(138.5 * 2**20 + 1e9)}
        words = self.words("check", "x", "model=fom", "plasma.particles=200", flags=["--device=0"])
        own_card = ["sh", "-c", 'SIMULATED_FIRST_CARD=$OMPI_COMM_WORLD_RANK exec "$0" "$@"']
        self.assertIn("of 545 MB allowed", self.launch("-n", 2, *words, **settings).stdout)
        self.assertIn(
            "of 945 MB allowed", self.launch("-n", 2, *own_card, *words, **settings).stdout
        )

    def test_each_rank_takes_a_simulated_device(self):
        tiny = ("plasma.particles=200", "time.end=0.1", "eim.harmonics=1", "eim.candidates=50")
        devices = self.simulate() | {"SIMULATED_DEVICES": "2"}
        for name, changes, tolerance in (
            ("members", ("model=fom",), 0),
            ("particles", ("model=fom", "ensemble.members=1", "plasma.particles=40000"), 0),
            (
                "hrom",
                ("adapt.enabled=true", "adapt.indicator=linearised", "adapt.max_rank=3"),
                1e-7,
            ),
        ):
            for ranks in (1, 2):
                self.solve(
                    ranks, f"{name}{ranks}", *tiny, *changes, flags=["--backend=cuda"], **devices
                )
            self.assert_same(f"{name}2", f"{name}1", tolerance)
        # Only the second rank takes the second device.
        words = self.words("run", "x", *tiny, flags=["--backend=cuda"])
        done = self.launch("-n", 2, *words, status=2, **devices, SIMULATED_BROKEN_DEVICE="1")
        self.assertIn("picrom: rank 1: ", done.stderr)

    def test_a_failure_on_one_rank_ends_all_with_one_message(self):
        good = self.words("run", "out")
        overflowing = self.words("run", "out", "plasma.beams.0.drift=1e15", "model=fom")
        for first, second, status, message in (
            (good, [*good[:2], "missing.json"], 2, "rank 1: missing.json: cannot read"),
            (good, [*good, "--backend=gpu"], 2, "rank 1: --backend"),
            (good, [*good, "--set=seed=1"], 2, "the ranks differ"),
            ([*good, "--nonsense"],) * 2 + (2, "no such flag"),
            ([*good, "--set=plasma.particles=9"],) * 2 + (2, "start fewer"),
            (overflowing, overflowing, 1, "turned non-finite"),
        ):
            with self.subTest(message):
                done = self.launch("-n", 1, *first, ":", "-n", 2, *second, status=status)
                self.assertEqual(done.stderr.count("picrom: "), 1, done.stderr)
                self.assertIn(message, done.stderr)
        (self.folder / "late").mkdir()
        (self.folder / "late" / "snapshots").touch()
        words = self.words("run", "late", "output.checkpoint_seconds=1e-9", "output.snapshots=[1]")
        self.assertEqual(
            self.launch("-n", 3, *words, status=1).stderr.count("cannot be written"), 1
        )

    def test_other_commands_speak_once(self):
        done = self.launch(
            "-n", 2, *self.words("speedup", "out", flags=["--members=4", "--steps=2"])
        )
        self.assertEqual(done.stdout.count("seconds/step"), 1)
        self.assertEqual(
            self.launch("-n", 2, *self.words("check", "out")).stdout.count("memory:"), 1
        )
        self.assertEqual(self.launch("-n", 2, self.program, "--version").stdout.count("picrom"), 1)

    def test_a_build_without_mpi_says_so_and_runs_alone(self):
        self.program = shutil.copy(BUILD / "picrom", self.folder)
        self.assertIn(
            "rebuild picrom with mpicc",
            self.launch("-n", 2, *self.words("run", "out"), status=1).stderr,
        )
        self.solve(1, "out")

    def test_processes_that_are_no_ranks_of_one_world_are_refused(self):
        """They would each solve everything, into one folder."""
        for launcher, message in (
            ({"PMI_SIZE": "4", "PMI_RANK": "0"}, "4 processes were launched, but MPI sees 1"),
            ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}, "add --mpi=pmix"),
        ):
            settings = OPEN_MPI | launcher
            self.assertIn(message, self.small("run", env=settings, status=2).stderr)
            self.assertFalse(self.out.exists())
            self.small("check", env=settings | {"PICROM_MPI": "0"})

    def test_the_shell_of_srun_is_one_process(self):
        step = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
        self.assertIn("--overwrite", self.picrom("--help", env=step).stdout)
        self.picrom("init", "landau", env=step)
        self.assertTrue((self.folder / "landau.json").exists())
        self.small("run", env=step | {"SLURM_PTY_PORT": "4321"})
        self.assertEqual(self.summary()["ranks"], 1)

    def test_a_program_gives_its_own_communicator(self):
        halves = self.launch("-n", 3, BUILD / "ranks").stdout.split()
        self.assertEqual(len(halves), 2)
        self.assertEqual(halves[0], halves[1])
        self.assertAlmostEqual(float(halves[0]), 0.3368200615, 7)

    def test_the_grid_divides_the_members_and_keeps_their_bits(self):
        grid = ("solver=grid", "mesh.velocities=64", "mesh.cells=16", *STORED)
        for k, changes in enumerate((["model=fom"], ["model=fom", "ensemble.members=1"])):
            self.solve(1, f"one{k}", *grid, *changes)
            self.solve(2, f"two{k}", *grid, *changes, "time.end=1")
            self.solve(3, f"two{k}", *grid, *changes, flags=["--resume"])
            one, two = self.contents(f"one{k}"), self.contents(f"two{k}")
            for name in one:
                np.testing.assert_array_equal(two[name], one[name], name)
