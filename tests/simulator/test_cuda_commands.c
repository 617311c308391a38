/* The public functions on a simulated card, with the simulator's counts in view. */
#include "cuda/host.h"
#include "shared/philox.h"
#include "simulator.h"
#include "store/folder/disk.h"
#include "support.h"

#include <hdf5.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names
void *__real_dlopen(const char *file, int flags);

void *__wrap_dlopen(const char *file, int flags)
{
    return strcmp(file, "libcuda.so.1") == 0 ? __real_dlopen(NULL, flags) : NULL;
}

const void *__wrap_plugin_load(void) { return &picrom_cuda_plugin; }
// NOLINTEND(bugprone-reserved-identifier)

#define TINY                                                                                   \
    SMALL "plasma.particles=300 mesh.cells=8 time.end=0.1 eim.harmonics=1 ensemble.members=4 " \
          "output.checkpoint_seconds=0 reduction.force=eim "

typedef picrom_status command(const picrom_case *, const picrom_options *, picrom_report **,
                              picrom_error *);

/* NULL if it fails, and then `error` says why; without `error` it must not. */
static picrom_report *call(command *function, const picrom_case *problem, const char *backend,
                           picrom_error *error)
{
    picrom_error own;
    picrom_report *report = NULL;
    const picrom_options options = {
        .backend = backend, .threads = 1, .out = scratch_path("cuda"), .overwrite = 1};
    if (function(problem, &options, &report, error ? error : &own) && !error)
        stop_test("%s\n", own.message);
    return report;
}

static picrom_report *call_on(command *function, const char *backend, const char *changes,
                              picrom_error *error)
{
    picrom_case *problem = load_case("nlld", changes);
    picrom_report *report = call(function, problem, backend, error);
    picrom_case_destroy(problem);
    return report;
}

static void assert_says(const char *text, const char *part)
{
    if (!strstr(text, part)) stop_test("\"%s\" is not in: %s\n", part, text);
}

/* The plan must cover a run's allocations. Returns their peak over the plan's usual figure. */
static double assert_plan_covers(picrom_case *problem)
{
    simulator_reset();
    picrom_report *plan = call(picrom_check, problem, "cuda", NULL);
    picrom_report_destroy(call(picrom_run, problem, "cuda", NULL));
    const double peak = (double)simulator.counts.peak_memory,
                 usual = picrom_report_number(plan, "usual_device_memory");
    assert_between(peak, 1, picrom_report_number(plan, "device_memory"));
    picrom_report_destroy(plan);
    picrom_case_destroy(problem);
    return peak / usual;
}

TEST(the_plan_covers_every_model_and_loading)
{
    static const char *const runs[] = {
        TINY "model=fom",
        TINY "model=fom plasma.loading=random",
        TINY "model=fom plasma.loading=independent",
        TINY "model=rom plasma.loading=random",
        TINY "plasma.loading=random output.snapshots=[0.1]",
        TINY "reduction.force=fitted reduction.groups=2 reduction.rank=1",
        TINY "adapt.enabled=true adapt.c1=1 adapt.degree=1 adapt.max_rank=4",
        TINY "preset=paper adapt.enabled=true adapt.c1=1 adapt.degree=1 adapt.max_rank=3",
        TINY "reduction.rank=auto reduction.force=auto tolerance=1e-5 adapt.every_steps=1",
        TINY "model=collocation collocation.nodes=3 plasma.loading=random",
        TINY "model=auto verify.members=10 ensemble.members=25",
        TINY
        "model=fom output.field_members=all output.velocity_bins=8 quantities=[\"energy_drift\"]",
    };
    for (int i = 0; i < COUNT(runs); i++)
        assert_below(assert_plan_covers(load_case("nlld", runs[i])), 1);
}

/* Particles that have nothing in common span more vectors than the usual plan has room for. */
TEST(the_plan_covers_given_particles)
{
    enum { MEMBERS = 20, PARTICLES = 3000 };
    static double state[2][MEMBERS * PARTICLES];
    for (int i = 0; i < MEMBERS * PARTICLES; i++)
        for (int j = 0; j < 2; j++) state[j][i] = uniform((uint64_t)j, STREAM_DESIGN, (uint64_t)i);
    for (int reduced = 0; reduced < 2; reduced++) {
        picrom_case *problem =
            load_case("nlld", reduced ? TINY "ensemble.members=20 verify.members=0"
                                      : TINY "ensemble.members=20 model=fom");
        assert_int_equal(
            picrom_case_set_particles(problem, MEMBERS, PARTICLES, state[0], state[1], NULL), 0);
        assert_int_equal(assert_plan_covers(problem) > 1, reduced);
    }
}

/* More particles than the workspace has random words for. */
TEST(random_loading_goes_part_by_part_without_allocating)
{
    enum { PART = LARGE_DOUBLES / 2, PARTICLES = PART + 5 };
    simulator_reset();
    struct arena device = {.backend = picrom_cuda_plugin.create(0, 1)},
                 host = {.backend = ref_create()};
    const struct maxwellian beam = {.fraction = 1, .spread = 1};
    struct load_args a = {.mesh = mesh_create(8, 1, PARTICLES + 7),
                          .beam_count = 1,
                          .periods = 1,
                          .random = true,
                          .seed = 5};
    a.mesh.first = 7;
    a.amplitudes = arena_backend(&device, 1, sizeof(double));
    a.beams = arena_backend(&device, 1, sizeof beam);
    a.x = arena_matrix(&device, PARTICLES, 1);
    a.v = arena_matrix(&device, PARTICLES, 1);
    upload(device.backend, (void *)a.beams, &beam, 1, sizeof beam);
    simulator.counts = (struct counts){0};
    RUN_WITH(device.backend, load, &a);
    assert_int_equal(simulator.counts.allocations, 0);
    const struct matrix got = arena_host_matrix(&host, 10, 1);
    download_matrix(device.backend, got, rows_of(a.v, PART - 5, 10));
    a.mesh.first += PART - 5;
    a.amplitudes = &(double){0};
    a.beams = &beam;
    a.x = arena_matrix(&host, 10, 1);
    a.v = arena_matrix(&host, 10, 1);
    RUN_WITH(host.backend, load, &a);
    assert_near(gap_between(got, a.v), 0, 0);
    for (int i = 0; i < 2; i++) {
        struct arena *arena = i ? &host : &device;
        arena_free(arena);
        arena->backend->ops.destroy(arena->backend);
    }
}

/* What check says of a case on one thread, with a card of that size. */
static void assert_choice(int processors, int double_ratio, const char *changes, const char *words)
{
    simulator_reset();
    simulator.processors = processors;
    simulator.double_ratio = double_ratio;
    picrom_report *report = call_on(picrom_check, "auto", changes, NULL);
    assert_says(picrom_report_text(report), words);
    assert_says(picrom_report_json(report), "backend_reason");
    picrom_report_destroy(report);
}

#define LONG_RUN TINY "model=fom plasma.particles=8000 time.end=5000 output.every=1000 "

TEST(auto_weighs_the_work_against_the_card)
{
    assert_choice(132, 2, TINY, "no GPU is used: the CPU needs less time than starting one");
    assert_int_equal(simulator.counts.calls, 0);
    assert_choice(132, 2, LONG_RUN, "the GPU is used: simulated device 0 does 16727 billion");
    assert_choice(1, 64, LONG_RUN, "no GPU is used: simulated device 0 does 10 billion");
    /* A step of so small a reduced model is over on the CPU before a card has launched it. */
    assert_choice(132, 2, TINY "time.end=5000", "on the CPU; --backend cuda takes it anyway");
}

TEST(auto_warns_of_a_card_that_it_cannot_open)
{
    simulator_reset();
    simulator.memory = 1 << 20;
    picrom_report *report = call_on(picrom_check, "auto", LONG_RUN, NULL);
    assert_says(picrom_report_text(report),
                "warning: the GPU cannot be used, so the CPU takes its place: simulated device 0 "
                "lacks the 145 MB that any run needs; close the programs");
    picrom_report_destroy(report);
    simulator.devices = 0;
    report = call_on(picrom_check, "auto", LONG_RUN, NULL);
    assert_says(picrom_report_text(report), "no GPU is used: cudaGetDeviceCount: no CUDA-capable");
    assert_null(strstr(picrom_report_text(report), "warning: the GPU"));
    picrom_report_destroy(report);
}

TEST(check_times_steps_of_the_model_itself)
{
    simulator_reset();
    picrom_report *report = call_on(picrom_check, "cuda", TINY, NULL);
    int found = 0;
    for (int k = 0; k < MAX_KERNELS; k++) {
        const char *kernel = simulator.counts.busiest[k].kernel;
        found += kernel && word_index("push_kernel|kick_kernel|rate_kernel", kernel) >= 0;
    }
    assert_int_equal(found, 3);
    assert_between(picrom_report_number(report, "seconds"), 1e-9, INFINITY);
    assert_between(picrom_report_number(report, "fom_seconds"), 1e-9, INFINITY);
    picrom_report_destroy(report);
}

TEST(a_failure_of_the_card_comes_with_its_remedy)
{
    static const struct {
        cudaError_t error;
        const char *remedy;
    } failures[] = {{cudaErrorLaunchTimeout, "watchdog stopped a kernel, so choose a card"},
                    {cudaErrorUnsupportedPtxVersion, "update the driver"},
                    {cudaErrorNoKernelImageForDevice, "rebuild with CUDA_ARCHS"},
                    {cudaErrorMemoryAllocation, "free some device memory"}};
    for (int i = 0; i < COUNT(failures); i++) {
        picrom_error error;
        simulator_reset();
        simulator.step_error = (int)failures[i].error;
        assert_null(call_on(picrom_run, "cuda", TINY, &error));
        assert_says(error.message, failures[i].remedy);
        assert_int_equal(simulator.live_objects, 0);
    }
}

/* Reads a dataset of the last run's results.h5, which must have `count` numbers. */
static void read_results(const char *name, double *numbers, int count)
{
    const hid_t file = H5Fopen(scratch_path("cuda/results.h5"), H5F_ACC_RDONLY, H5P_DEFAULT);
    const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    assert_int_equal(H5Dget_storage_size(dataset), (size_t)count * sizeof *numbers);
    H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers);
    H5Dclose(dataset);
    H5Fclose(file);
}

static int rows_of_diagnostics(void)
{
    FILE *file = open_file(scratch_path("cuda/diagnostics.csv"), "r");
    if (!file) stop_test("diagnostics.csv is missing\n");
    int lines = 0;
    for (int c; (c = fgetc(file)) != EOF;) lines += c == '\n';
    fclose(file);
    return lines - 1;
}

TEST(a_failure_of_the_card_loses_no_rows_of_the_results)
{
    enum { TIMES = 11, MEMBERS = 4, SIZE = TIMES * MEMBERS };
    const char *changes =
        TINY "model=fom time.step=0.05 time.end=0.5 output.every=0.05 verify.members=0";
    double whole[SIZE], kept[SIZE];
    picrom_error error;
    simulator_reset();
    picrom_report_destroy(call_on(picrom_run, "cuda", changes, NULL));
    read_results("field_energy", whole, SIZE);
    /* Each call of one output interval fails in turn. */
    const int64_t calls = simulator.counts.calls, first = 2 * calls / 3;
    for (int64_t failing = first; failing <= first + calls / TIMES; failing++) {
        remove_tree(scratch_path("cuda")); /* A failed run would leave finished results in place. */
        simulator_reset();
        simulator.failing_call = failing;
        assert_null(call_on(picrom_run, "cuda", changes, &error));
        assert_int_equal(error.status, PICROM_DEVICE);
        read_results("field_energy", kept, SIZE);
        const int rows = rows_of_diagnostics();
        assert_between(rows, 2 * MEMBERS, SIZE - MEMBERS);
        for (int i = 0; i < rows; i++) assert_near(kept[i], whole[i], 0);
        for (int i = rows; i < SIZE; i++) assert_true(isnan(kept[i]));
    }
}

TEST(portraits_and_quantities_agree_with_the_cpus)
{
    static const char *const backends[] = {"cpu", "cuda"}, *const names[] = {
                                                               "field", "distribution_electrons"};
    enum { SIZE = 2 * 4 * 8 }; /* times, members, and points or bins */
    double found[2][2][SIZE], energies[2];
    for (int side = 0; side < 2; side++) {
        simulator_reset();
        picrom_report *report =
            call_on(picrom_run, backends[side],
                    TINY "model=fom output.field_members=all output.velocity_bins=8 "
                         "quantities=[{\"name\":\"e\",\"of\":\"field_energy\",\"take\":\"last\"}]",
                    NULL);
        energies[side] = picrom_report_number(report, "quantities.e.mean");
        picrom_report_destroy(report);
        for (int k = 0; k < 2; k++) read_results(names[k], found[side][k], SIZE);
    }
    assert_close(energies[1], energies[0], 1e-10);
    for (int k = 0; k < 2; k++)
        assert_below(
            gap_between(packed_matrix(found[1][k], SIZE, 1), packed_matrix(found[0][k], SIZE, 1)),
            1e-10);
}

TEST(auto_takes_rounds_that_fill_the_card)
{
    double solves[2];
    for (int on_card = 0; on_card < 2; on_card++) {
        simulator_reset();
        picrom_report *report =
            call_on(picrom_run, on_card ? "cuda" : "cpu",
                    TINY "model=auto verify.members=10 ensemble.members=225", NULL);
        solves[on_card] = picrom_report_number(report, "full_solves");
        picrom_report_destroy(report);
    }
    assert_near(solves[0], 16 + 10, 0);
    assert_near(solves[1], 22 + 10, 0); /* a tenth of the members, and then the held-out ones */
}

TEST(the_card_chooses_the_numerics_that_the_cpu_does)
{
    static const char *const keys[] = {"points", "steps", "accuracy.columns.field_energy"};
    picrom_case *problem = NULL;
    picrom_case_parse("{\"plasma\": {\"wavenumber\": 0.5, \"amplitude\": 0.1}, \"time\": {\"end\": "
                      "1}, \"output\": {\"every\": 0.5}}",
                      &problem, NULL);
    simulator_reset();
    picrom_report *wanted = call(picrom_run, problem, "cpu", NULL),
                  *got = call(picrom_run, problem, "cuda", NULL);
    for (int k = 0; k < COUNT(keys); k++)
        assert_near(picrom_report_number(got, keys[k]) / picrom_report_number(wanted, keys[k]), 1,
                    1e-6);
    picrom_report_destroy(wanted);
    picrom_report_destroy(got);
    picrom_case_destroy(problem);
}

/* Fills in the quantity at two points, and then its two derivatives there. */
static void evaluate_on(const char *backend, const picrom_case *problem, double *found)
{
    const double rates[] = {0.1, 0.2};
    picrom_error error;
    picrom_evaluator *evaluator = NULL;
    if (picrom_evaluator_create(problem, &(picrom_options){.backend = backend, .threads = 1},
                                &evaluator, &error) ||
        picrom_evaluator_solve(evaluator, 2, rates, found, NULL, NULL, &error) ||
        picrom_evaluator_gradient(evaluator, "late", 2, rates, found + 2, &error))
        stop_test("%s\n", error.message);
    picrom_evaluator_destroy(evaluator);
}

TEST(an_evaluator_of_colliding_ions_agrees_with_the_cpus)
{
    double wanted[4] = {0}, got[4] = {0};
    picrom_case *problem = NULL;
    picrom_case_parse(
        "{\"plasma\": {\"wavenumber\": 0.5, \"boltzmann\": {\"temperature\": 1}, \"species\": "
        "[{\"charge\": 1, \"perturbations\": [{\"amplitude\": 0.1}], \"collisions\": "
        "{\"operator\": \"krook\", \"rate\": \"nu\"}}]}, \"ensemble\": {\"members\": 2}, "
        "\"parameters\": {\"nu\": {\"min\": 0.1, \"max\": 0.3}}, \"time\": {\"end\": 0.5}, "
        "\"output\": {\"every\": 0.25}, "
        "\"quantities\": [{\"name\": \"late\", \"of\": \"mode1\", \"take\": \"last\"}]}",
        &problem, NULL);
    simulator_reset();
    evaluate_on("cpu", problem, wanted);
    evaluate_on("cuda", problem, got);
    assert_true(simulator.counts.peak_memory > 0);
    for (int k = 0; k < COUNT(got); k++) assert_near(got[k] / wanted[k], 1, 1e-6);
    picrom_case_destroy(problem);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_plan_covers_every_model_and_loading),
        cmocka_unit_test(the_plan_covers_given_particles),
        cmocka_unit_test(random_loading_goes_part_by_part_without_allocating),
        cmocka_unit_test(auto_weighs_the_work_against_the_card),
        cmocka_unit_test(auto_warns_of_a_card_that_it_cannot_open),
        cmocka_unit_test(check_times_steps_of_the_model_itself),
        cmocka_unit_test(a_failure_of_the_card_comes_with_its_remedy),
        cmocka_unit_test(a_failure_of_the_card_loses_no_rows_of_the_results),
        cmocka_unit_test(portraits_and_quantities_agree_with_the_cpus),
        cmocka_unit_test(auto_takes_rounds_that_fill_the_card),
        cmocka_unit_test(the_card_chooses_the_numerics_that_the_cpu_does),
        cmocka_unit_test(an_evaluator_of_colliding_ions_agrees_with_the_cpus),
    };
    return run_program(tests, COUNT(tests), count, words);
}
