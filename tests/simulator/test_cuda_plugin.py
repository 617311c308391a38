"""Finding the plug-in and choosing a device, with the simulator in the place of the real one."""

import shutil

from command import BUILD, NLLD, CommandTest, rows, sets

SIMULATED = BUILD / "tests" / "simulated"
WORKSPACE = 138.5 * 2**20  # what the back end takes when it opens
METHOD = sets("reduction.rank=3", "reduction.force=eim")
TINY = sets("plasma.particles=200", "ensemble.members=4", "time.end=0.006", "eim.harmonics=1")
TINY += METHOD


class Plugin(CommandTest):
    def setUp(self):
        super().setUp()
        self.program = shutil.copy(BUILD / "picrom", self.folder)
        shutil.copy(SIMULATED / "libpicrom_cuda.so", self.folder)

    def with_driver(self, *words, status=0, **settings):
        environment = {"LD_LIBRARY_PATH": str(SIMULATED)} | settings
        return self.picrom(*words, status=status, env=environment)

    def test_a_comparison_agrees_with_the_cpu(self):
        self.with_driver("compare", NLLD, *TINY, "--backend=cuda", "--out", self.out)
        self.with_driver("compare", NLLD, *TINY, "--backend=cpu", "--out=cpu")
        self.assertEqual(self.summary()["backend"], "cuda")
        pairs = zip(
            rows(self.out / "errors.csv"), rows(self.folder / "cpu/errors.csv"), strict=True
        )
        for device, host in pairs:
            for column in host:
                self.assertAlmostEqual(float(device[column]), float(host[column]), 9)

    def test_a_checkpoint_moves_between_back_ends(self):
        case = ["run", NLLD, *TINY, *sets("adapt.enabled=true", "adapt.c1=1", "adapt.max_rank=4")]
        for end, backend in ((0.004, "cpu"), (0.008, "cuda"), (0.012, "ref")):
            self.with_driver(*case, f"--set=time.end={end}", f"--backend={backend}", "--resume")
        self.with_driver(*case, "--set=time.end=0.012", "--backend=cpu", "--out=cpu")
        self.assertEqual(self.summary()["resumed_at"], 0.008)
        moved, plain = (rows(f / "diagnostics.csv")[-1] for f in (self.out, self.folder / "cpu"))
        for column in plain:
            self.assertAlmostEqual(float(moved[column]), float(plain[column]), 8)

    def test_a_device_is_chosen_by_number(self):
        self.assertIn("cuda: device 1", self.with_driver("info", SIMULATED_DEVICES="2").stdout)
        done = self.with_driver("check", NLLD, *TINY, "--device=1", SIMULATED_DEVICES="2")
        self.assertIn("simulated device 1", done.stdout)
        done = self.with_driver("run", NLLD, "--device=2", SIMULATED_DEVICES="2", status=2)
        self.assertIn("there is no device 2; give 0 to 1", done.stderr)

    def test_without_a_device(self):
        done = self.with_driver("check", NLLD, *METHOD, "--threads=1", SIMULATED_DEVICES="0")
        self.assertRegex(done.stdout, "no GPU is used: .*no CUDA-capable device")
        self.assertIn("back end: cpu", done.stdout)
        done = self.with_driver("check", NLLD, "--backend=cuda", SIMULATED_DEVICES="0", status=2)
        self.assertIn("nvidia-smi", done.stderr)

    def test_without_the_plugin(self):
        (self.folder / "libpicrom_cuda.so").unlink()
        self.assertIn("nvcc", self.with_driver("run", NLLD, "--backend=cuda", status=2).stderr)

    def test_a_profile_has_each_kernel_of_a_step(self):
        flags = ["--members=4", "--models=fom,hrom", "--steps=4", "--repeats=1", "--profile"]
        self.with_driver(
            "speedup", NLLD, *TINY, "--set=eim.every_steps=4", "--out", self.out, *flags
        )
        full, reduced = (
            {k["name"]: k for k in row["kernels"]} for row in self.summary()["timings"]
        )
        # Four members of 200 particles are read and written once for all four steps.
        self.assertEqual(list(full), ["resident_kernel"])
        self.assertEqual(full["resident_kernel"]["bytes"], 32 * 200 * 4 / 4)
        # In the simulator each launch takes a microsecond. One step in four builds the EIM.
        for kernel, launches in (("rate", 2), ("combine", 3), ("deposit", 2.25), ("modes", 0.25)):
            self.assertEqual(reduced[f"{kernel}_kernel"]["launches"], launches)
            self.assertAlmostEqual(1e6 * reduced[f"{kernel}_kernel"]["seconds"], launches, 5)
        row = rows(self.out / "speedup.csv")[0]
        self.assertAlmostEqual(float(row["bandwidth"]) * float(row["seconds_per_step"]), 6400)

    def test_a_mistaken_product_path_is_refused(self):
        done = self.with_driver("run", NLLD, "--device=0", PICROM_CUDA_PRODUCTS="blas", status=2)
        self.assertIn("PICROM_CUDA_PRODUCTS: must be auto, fused or cublas", done.stderr)

    def test_a_mistaken_choice_of_batches_is_refused(self):
        done = self.with_driver("run", NLLD, "--device=0", PICROM_CUDA_L2_BATCHES="1", status=2)
        self.assertIn("PICROM_CUDA_L2_BATCHES: must be auto, on or off", done.stderr)

    def test_with_too_little_device_memory(self):
        words = ["run", NLLD, *METHOD, "--device=0"]
        done = self.with_driver(*words, SIMULATED_MEMORY="1.52e8", status=2)
        self.assertRegex(done.stderr, "of device memory, over the limit .* --backend cpu")

    def test_fom_runs_in_batches_on_a_small_device(self):
        many = [*TINY, *sets("model=fom", "ensemble.members=100")]
        self.with_driver(
            "run", NLLD, *many, "--backend=cuda", SIMULATED_MEMORY=str(WORKSPACE + 200000)
        )
        self.assertGreater(self.summary()["batches"], 2)
        self.assertEqual(len(rows(self.out / "diagnostics.csv")), 200)

    def test_the_real_plugin_loads_and_misses_its_driver(self):
        shutil.copy(BUILD / "libpicrom_cuda.so", self.folder)
        done = self.with_driver("run", NLLD, "--backend=cuda", status=2)
        self.assertIn("install an NVIDIA driver", done.stderr)
