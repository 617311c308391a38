"""The commands and the files that they write."""

import fcntl
import json
import math
import os
import re
import resource
import subprocess
import sys

from command import BUILD, NLLD, ROOT, SANITIZED, CommandTest, rows, sets


class Run(CommandTest):
    def test_writes_its_folder(self):
        done = self.small("run", "output.every=0.3")
        self.assertIn("out/nlld", done.stdout)
        self.assertIn("hrom", done.stderr)
        table = rows(self.out / "diagnostics.csv")
        self.assertEqual(
            ",".join(table[0]),
            "time,member,field_energy,kinetic_energy,total_energy,momentum,mode1,mode2,mode3,mode4,"
            "phase1,phase2,phase3,phase4",
        )
        times = ["0", "0.3", "0.6", "0.9", "1.2", "1.5", "1.8", "2"]
        self.assertEqual(
            [(row["time"], row["member"]) for row in table],
            [(time, str(member)) for time in times for member in range(9)],
        )
        for row in table:
            total = float(row["field_energy"]) + float(row["kinetic_energy"])
            self.assertEqual(total, float(row["total_energy"]))
        members = rows(self.out / "members.csv")
        self.assertEqual(members[1], {"member": "1", "alpha": "0.46", "sigma": "0.98"})
        self.assertEqual(members[8], {"member": "8", "alpha": "0.5", "sigma": "1"})
        history = rows(self.out / "history.csv")
        self.assertEqual([row["time"] for row in history], times)
        self.assertTrue(all(0 < int(row["eim_particles"]) < 200 for row in history))
        summary = self.summary()
        self.assertEqual((summary["members"], summary["steps"]), (9, 40))
        self.assertEqual(summary["rank"], {"initial": 2, "final": 2})
        self.assertEqual(
            set(summary["seconds"]), {"setup", "solve", "verify", "accuracy", "output", "total"}
        )

    def test_its_stored_case_repeats_it(self):
        self.small("run", "plasma.wavenumber=0.30000000000000004", "plasma.beams.0.drift=-alpha")
        self.picrom("run", self.out / "case.json", "--out", "again")
        for name in ("case.json", "members.csv", "diagnostics.csv", "history.csv"):
            self.assertEqual(
                (self.out / name).read_text(), (self.folder / "again" / name).read_text()
            )
        stored = json.loads((self.out / "case.json").read_text())
        self.assertEqual(stored["plasma"]["wavenumber"], 0.1 + 0.2)
        self.assertEqual(stored["eim"]["every_steps"], "auto")

    def test_format_1_still_runs_and_keeps_its_columns(self):
        old = ROOT / "tests" / "data" / "format1"
        self.picrom("compare", old / "case.json", "--out", self.out)
        for path in old.glob("*.csv"):
            for then, now in zip(rows(path), rows(self.out / path.name), strict=True):
                for column, value in then.items():
                    self.assertAlmostEqual(float(now[column]), float(value), 7, column)
        self.assertLessEqual(set(self.summary(old)), set(self.summary()))

    def test_thins_the_members_of_its_csv(self):
        self.small("run", "output.csv_members=3", "output.modes=1", "model=fom")
        table = rows(self.out / "diagnostics.csv")
        self.assertEqual([row["member"] for row in table[:4]], ["0", "4", "8", "0"])
        self.assertEqual(list(table[0])[-2:], ["mode1", "phase1"])

    def test_batches_write_the_same_file(self):
        for shown in (1000, 7):
            many = ["model=fom", "ensemble.members=100", f"output.csv_members={shown}"]
            self.small("run", *many, flags=["--overwrite"])
            self.small("run", *many, "memory_limit=1e6", flags=["--overwrite", "--out=tight"])
            tight = self.folder / "tight"
            self.assertGreater(self.summary(tight)["batches"], 7)
            whole = (self.out / "diagnostics.csv").read_text()
            self.assertEqual((tight / "diagnostics.csv").read_text(), whole)

    def test_leaves_results_alone_unless_told(self):
        self.small("run")
        (self.out / "notes.txt").write_text("mine")
        before = (self.out / "diagnostics.csv").read_text()
        self.assertIn("--overwrite", self.small("run", "model=fom", status=2).stderr)
        self.small("run", "model=nonsense", flags=["--overwrite"], status=2)
        self.assertEqual((self.out / "diagnostics.csv").read_text(), before)
        done = self.small("run", "model=fom", flags=["--overwrite", "--quiet"])
        self.assertEqual(done.stderr, "")
        self.assertFalse((self.out / "history.csv").exists())
        self.assertEqual((self.out / "notes.txt").read_text(), "mine")

    def test_refuses_a_folder_that_is_in_use(self):
        (self.out / ".picrom").mkdir(parents=True)
        held = os.open(self.out / ".picrom" / "lock", os.O_WRONLY | os.O_CREAT)
        self.addCleanup(os.close, held)
        fcntl.flock(held, fcntl.LOCK_EX)
        self.assertIn("another run", self.small("run", flags=["--overwrite"], status=2).stderr)

    def test_refuses_a_folder_that_cannot_be_written(self):
        locked = self.folder / "locked"
        locked.mkdir(mode=0o555)
        for folder in ["/proc/picrom"] + [locked] * (os.geteuid() != 0):  # nothing stops root
            done = self.small("run", flags=["--out", folder], status=2)
            self.assertIn("cannot be the output folder", done.stderr)

    def test_a_name_cannot_move_the_folder(self):
        self.small("run", "name=../é x")
        self.assertEqual(self.summary(self.folder / "out" / "_._é x")["name"], "../é x")

    def test_a_diverging_run_keeps_what_it_wrote(self):
        for model in ("fom", "rom", "hrom"):
            done = self.small(
                "run",
                f"model={model}",
                "parameters.sigma.max=3.4e14",
                "output.every=0.1",
                flags=["--overwrite"],
                status=1,
            )
            self.assertRegex(done.stderr, r"member 2 turned non-finite by time 0\.7\b")
            table = rows(self.out / "diagnostics.csv")
            self.assertEqual(table[-1]["time"], "0.6")
            self.assertTrue(all(math.isfinite(float(v)) for row in table for v in row.values()))
            self.assertFalse((self.out / "summary.json").exists())

    def test_overflow_at_the_start_names_time_and_member(self):
        for model in ("fom", "hrom"):
            done = self.small(
                "run",
                f"model={model}",
                "plasma.beams.0.drift=1e200",
                flags=["--overwrite"],
                status=1,
            )
            self.assertRegex(done.stderr, r"member 0 .* time 0\b")

    def test_a_full_disk_fails_the_run(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (200000, 200000))

        for members, name in ((45, "diagnostics.csv"), (400, "results.h5")):
            done = self.small(
                "run",
                f"ensemble.members={members}",
                flags=["--overwrite"],
                status=1,
                preexec_fn=limit,
            )
            self.assertIn(name, done.stderr)

    def test_says_what_it_adjusted(self):
        done = self.small("run", "ensemble.members=1", "reduction.rank=5", "time.end=1.02")
        self.assertIn("lowered to 2", done.stdout)
        self.assertIn("ends at 1", done.stdout)
        rank, end = self.summary()["warnings"]
        self.assertIn("lowered to 2", rank + end)
        self.assertIn("ends at 1", rank + end)

    def test_takes_the_instruction_set_from_the_environment(self):
        self.small("run", flags=["--backend=cpu", "--threads=3"], env={"PICROM_ISA": "portable"})
        self.assertEqual((self.summary()["isa"], self.summary()["threads"]), ("portable", 3))

    def test_every_shipped_case_runs(self):
        cases = sorted((ROOT / "cases").rglob("*.json"))
        self.assertGreaterEqual(len(cases), 5)
        for case in cases:
            tiny = sets(
                *(
                    []
                    if re.search("collisions|boltzmann", case.read_text())
                    else ["plasma.particles=300"]
                ),
                "mesh.cells=8",
                'time={"end": 0.1, "step": 0.01}',
                "output.snapshots=[]",
                "quantities=[]",
                "tolerance=auto",
            )
            self.picrom("run", case, *tiny, "--out", "any", "--overwrite")


class Compare(CommandTest):
    def test_reports_errors_over_time(self):
        self.small("compare", "output.errors_every=0.25")
        table = rows(self.out / "errors.csv")
        self.assertEqual(
            list(table[0]), ["time", "state", "field_energy", "hamiltonian", "baseline"]
        )
        self.assertEqual([float(row["time"]) for row in table], [i / 4 for i in range(9)])
        state = [float(row["state"]) for row in table]
        errors = self.summary()["errors"]
        self.assertEqual(errors["state_final"], state[-1])
        self.assertAlmostEqual(errors["state_mean"], (sum(state) - (state[0] + state[-1]) / 2) / 8)
        self.assertEqual(len(rows(self.out / "diagnostics.csv")), 21 * 9)

    def test_says_when_the_model_learned_nothing(self):
        self.assertIn("learned nothing", self.small("compare", "reduction.rank=1").stdout)
        done = self.small("compare", "reduction.rank=4", flags=["--overwrite"])
        self.assertNotIn("learned nothing", done.stdout)

    def test_gives_the_rank_of_the_full_solution(self):
        """Members that differ in spread alone start as x plus a multiple of one v: rank 2."""
        for members, ranked in ((9, "9"), (400, "128")):
            changes = [f"ensemble.members={members}", "parameters.alpha.max=0.46"]
            self.small("compare", *changes, flags=["--overwrite"])
            table = rows(self.out / "rank.csv")
            self.assertEqual([row["rank"] for row in table[:6]], list("112222"))
            self.assertEqual(table[-1]["members"], ranked)
            self.assertGreater(int(table[-1]["rank"]), 2)

    def test_gives_the_eim_error_beside_its_bound(self):
        self.small("compare", "output.eim_bound=true", "output.errors_every=1")
        self.small("compare", flags=["--out", "plain"])
        table = [{k: float(v) for k, v in row.items()} for row in rows(self.out / "eim_bound.csv")]
        self.assertEqual([row["member"] for row in table], [0, 3, 5, 8] * 3)
        for row in table:
            self.assertLessEqual(row["error"], row["bound"] + row["dropped"] + 1e-9)
            self.assertLess(row["error"], 0.05 * row["gradient"])
        plain = self.folder / "plain" / "diagnostics.csv"
        self.assertEqual((self.out / "diagnostics.csv").read_text(), plain.read_text())

    def test_follows_an_adapting_rank(self):
        self.small("compare", "adapt.enabled=true", "adapt.samples=all", "reduction.force=fitted")
        last = rows(self.out / "history.csv")[-1]
        summary = self.summary()
        self.assertEqual(summary["rank"], {"initial": 2, "final": int(last["rank"])})
        self.assertGreater(summary["rank"]["final"], 2)
        self.assertAlmostEqual(float(last["indicator"]), summary["errors"]["state_final"], 10)

    def test_batches_the_full_model_to_fit(self):
        many = ["ensemble.members=900", "time.end=0.2"]
        self.small("compare", *many)
        self.small("compare", *many, "memory_limit=1.2e7", flags=["--out", "tight"])
        for key, value in self.summary(self.folder / "tight")["errors"].items():
            self.assertAlmostEqual(value, self.summary()["errors"][key], 11, key)


class Others(CommandTest):
    def test_speedup_has_a_row_per_model_and_size(self):
        flags = ["--members", "4,1e4", "--models", "fom,hrom", "--steps", "2"]
        self.small("speedup", flags=flags)
        table = rows(self.out / "speedup.csv")
        self.assertEqual(
            [(row["model"], row["members"], row["measured_members"]) for row in table],
            [
                ("fom", "4", "4"),
                ("hrom", "4", "4"),
                ("fom", "10000", "5000"),
                ("hrom", "10000", "10000"),
            ],
        )
        seconds = [float(row["seconds_per_step"]) for row in table]
        self.assertEqual(float(table[3]["speedup"]), seconds[2] / seconds[3])

    def test_speedup_gives_the_spread_of_its_repeats(self):
        for repeats in (1, 4):
            flags = ["--members=4", "--steps=3", f"--repeats={repeats}", "--overwrite"]
            self.small("speedup", flags=flags)
            self.assertEqual(self.summary()["repeats"], repeats)
            full, _, reduced = (
                {key: float(value) for key, value in row.items() if key != "model"}
                for row in rows(self.out / "speedup.csv")
            )
            low, middle, high = (reduced[f"seconds_per_step{end}"] for end in ("_min", "", "_max"))
            self.assertTrue(0 < low < middle < high if repeats > 1 else 0 < low == middle == high)
            self.assertEqual(reduced["speedup_min"], full["seconds_per_step_min"] / high)
            self.assertEqual(reduced["speedup_max"], full["seconds_per_step_max"] / low)

    def test_check_resolves_and_writes_nothing(self):
        done = self.picrom("check", NLLD, *sets("ensemble.members=10000"))
        resolved, end = json.JSONDecoder().raw_decode(done.stdout)
        self.assertEqual(resolved["reduction"]["force"], "fitted")
        self.assertRegex(done.stdout[end:], r"memory: [12]?\d\d(\.\d)? MB")
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_check_says_when_fom_is_quicker(self):
        for change, quicker in (
            ("model=rom", True),
            ("ensemble.members=9", True),
            ("seed=0", False),
        ):
            done = self.picrom("check", NLLD, "--set", change)
            self.assertIn("time: roughly", done.stdout)
            self.assertEqual("fom would likely be quicker" in done.stdout, quicker)

    def test_check_takes_more_particles_than_memory_or_32_bits(self):
        done = self.picrom(
            "check", NLLD, *sets("model=fom", "ensemble.members=1e6", "memory_limit=2e9")
        )
        self.assertRegex(done.stdout, r"memory: 1\.\d+ GB")

    def test_the_preset_fills_in_unset_keys_only(self):
        done = self.picrom("check", NLLD, *sets("preset=paper", "eim.candidates=500"))
        case = json.JSONDecoder().raw_decode(done.stdout)[0]
        eim = case["eim"]
        self.assertEqual(
            [eim["harmonics"], eim["every_steps"], eim["candidates"]], ["all", 20, 500]
        )
        self.assertEqual(case["reduction"]["weights"], "uniform")
        self.assertEqual(
            [case["adapt"]["indicator"], case["adapt"]["choice"]], ["linearised", "random"]
        )

    def test_reproduce_skips_what_it_has_finished(self):
        script = ROOT / "tools" / "reproduce" / "reproduce.py"
        build = BUILD.parent if SANITIZED else BUILD  # this tests a script
        words = [sys.executable, script, build, "quick", "tsi/hrom_3"]
        first, second = (
            subprocess.run(
                words, cwd=self.folder, capture_output=True, text=True, check=True
            ).stdout
            for _ in range(2)
        )
        self.assertIn("== tsi/hrom_3", first)
        self.assertNotIn("==", second)
        self.assertRegex(second, r"hrom_3 \| 5.47e-03 \| \d.\d\de-03 ")
        histogram = rows(self.folder / "out/reproduce/quick/tsi/hrom_3/phase_space.csv")
        mean = sum(float(row["f"]) for row in histogram) / len(histogram)
        self.assertAlmostEqual(20 * mean, 1, 4)

    def test_keys_info_and_help(self):
        self.assertIn("eim.candidates", self.picrom("keys").stdout)
        self.assertIn("portable", self.picrom("info").stdout)
        self.assertIn("--overwrite", self.picrom("run", "--help").stdout)
        self.assertRegex(self.picrom("--version").stdout, r"^picrom \d+\.\d+\.\d+$")

    def test_the_libraries_export_the_public_names_only(self):
        for library, flag in (("libpicrom.so", "-D"), ("libpicrom.a", "-g")):
            words = ["nm", flag, "--defined-only", "-j", BUILD / library]
            names = subprocess.check_output(words, text=True).split()
            self.assertIn("picrom_run", names)
            self.assertEqual([n for n in names if not n.startswith(("picrom", "__odr_asan"))], [])

    def test_the_key_reference_is_current(self):
        words = [sys.executable, ROOT / "tools" / "key_reference.py", BUILD]
        generated = subprocess.check_output(words, text=True)
        self.assertEqual(generated, (ROOT / "docs" / "keys.md").read_text())
