/* What only the simulator can show: traffic, failures of the API, and that faults do get caught. */
#include "cuda/host.h"
#include "models/lowrank/stepper.h"
#include "simulator.h"
#include "solvers/pic/particle_set.h"
#include "support.h"

#define TINY                                                                        \
    SMALL "plasma.particles=200 mesh.cells=8 ensemble.members=4 eim.candidates=50 " \
          "eim.harmonics=1 model=hrom reduction.force=eim "

static struct backend *device(void)
{
    simulator_reset();
    return picrom_cuda_plugin.create(0, 1);
}

static struct counts count_steps(struct rig *rig, int64_t steps)
{
    simulator.counts = (struct counts){0};
    rig->model->type->advance(rig->model, steps);
    rig->model->step += steps;
    return simulator.counts;
}

static bool has_run(const struct counts *counts, const char *kernel)
{
    for (int k = 0; k < MAX_KERNELS; k++)
        if (counts->busiest[k].kernel && strcmp(counts->busiest[k].kernel, kernel) == 0)
            return true;
    return false;
}

#define EIM "reduction.force=eim reduction.rank="
#define FITTED "reduction.force=fitted reduction.rank="
#define REUSED "reduction.reuse_stage=true "

/* With 100 members. docs/cuda.md gives these counts. */
TEST(a_step_is_one_graph_launch_and_nothing_else)
{
    static const struct {
        const char *changes, *products;
        int kernels, library_calls, copies, critical_path;
    } model_names[] = {{"model=fom", "auto", 1, 0, 0, 1},
                       {EIM "3", "auto", 12, 0, 0, 9},
                       {REUSED EIM "3", "auto", 14, 0, 2, 12},
                       {EIM "3", "cublas", 11, 6, 1, 15},
                       {FITTED "3", "auto", 18, 0, 0, 15},
                       {FITTED "6", "auto", 17, 1, 0, 15},
                       {REUSED FITTED "3", "auto", 15, 0, 2, 12},
                       {REUSED FITTED "12", "auto", 9, 11, 3, 17},
                       {FITTED "16", "auto", 12, 11, 1, 20},
                       {"model=rom reduction.rank=3", "auto", 18, 0, 0, 17}};
    for (int i = 0; i < COUNT(model_names); i++) {
        setenv("PICROM_CUDA_PRODUCTS", model_names[i].products, 1);
        struct rig *rig =
            rig_open(device(), "nlld", "model=hrom plasma.particles=300 eim.harmonics=1 %s",
                     model_names[i].changes);
        unsetenv("PICROM_CUDA_PRODUCTS");
        rig_advance(rig, 2);
        const struct counts counts = count_steps(rig, 1);
        assert_int_equal(counts.graph_launches, 1);
        assert_int_equal(
            counts.direct_launches + counts.bus_bytes + counts.allocations + counts.waits, 0);
        assert_int_equal(counts.kernels, model_names[i].kernels);
        assert_int_equal(counts.library_calls, model_names[i].library_calls);
        assert_int_equal(counts.copies, model_names[i].copies);
        assert_int_equal(counts.critical_path, model_names[i].critical_path);
        rig_close(rig);
        assert_int_equal(simulator.live_objects, 0);
    }
}

/* The work of 32 steps with an output after every 8th. docs/cuda.md gives these counts. */
static struct counts count_trace(const char *changes, int64_t cached_particles)
{
    struct rig *rig = rig_open(device(), "nlld",
                               "model=fom plasma.particles=10000 ensemble.members=[1,2] "
                               "time.step=0.05 output.every=0.4 %s",
                               changes);
    ((struct cuda *)rig->context.problem.backend)->cached_particles = cached_particles;
    simulator.counts = (struct counts){0};
    rig->model->type->run_ahead(rig->model, 4);
    const struct counts counts = simulator.counts;
    rig_close(rig);
    return counts;
}

TEST(a_resident_member_crosses_the_memory_bus_once)
{
    const struct counts counts = count_trace("", 0);
    assert_int_equal(counts.kernels, 1);
    assert_int_equal(counts.waits, 2);
    assert_int_equal(counts.bus_bytes, sizeof(double) * 3 * 2 * (64 + SUMS));
    assert_between((double)counts.device_bytes / (2 * 10000), 32, 32.5);
}

TEST(a_batch_takes_a_launch_for_each_step_and_output)
{
    const struct counts counts = count_trace("mesh.degree=2 output.every=0.1", 10000);
    assert_int_equal(counts.kernels, 2 * (8 + 3));
    assert_int_equal(counts.waits, 2);
}

#define IONS                                                                                       \
    "plasma={\"wavenumber\":0.5,\"particles\":6000,\"loading\":\"hammersley\",\"species\":["       \
    "{\"perturbations\":[{\"amplitude\":\"alpha\"}],\"beams\":[{\"spread\":\"sigma\"}]},"          \
    "{\"name\":\"ions\",\"charge\":1,\"mass\":9,\"particles\":4000,\"beams\":[{\"spread\":0.3}]}]" \
    "} "

/* A Hammersley load is sorted by position, so at first all lanes of a warp deposit in one cell.
 * docs/cuda.md gives these counts. */
TEST(deposits_conflict_at_most_four_ways)
{
    static const struct {
        const char *changes, *kernel;
        int steps;
    } runs[] = {{"model=fom", "push_kernel", 1},
                {"model=fom mesh.degree=3 mesh.cells=50", "push_kernel", 1},
                {"model=fom mesh.cells=512", "push_kernel", 1},
                {"model=fom", "resident_kernel", 4},
                {"model=fom mesh.cells=256", "resident_kernel", 4},
                {"model=fom " IONS, "weighted_push_kernel", 1},
                {"model=fom " IONS, "weighted_resident_kernel", 4},
                {FITTED "2", "deposit_kernel", 1},
                {FITTED "8 ensemble.members=[3,3]", "deposit_kernel", 1}};
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *rig = rig_open(
            device(), "nlld", "plasma.particles=10000 ensemble.members=[1,2] %s", runs[i].changes);
        const struct counts counts = count_steps(rig, runs[i].steps);
        assert_true(has_run(&counts, runs[i].kernel));
        assert_true(counts.shared_atomics >= 2 * 10000 / WARP);
        assert_between((double)counts.most_ways, 1, 4);
        rig_close(rig);
    }
}

TEST(an_eim_build_reads_nothing_back)
{
    struct rig *rig = rig_open(device(), "nlld", TINY "eim.every_steps=1");
    rig_advance(rig, 2);
    const struct counts counts = count_steps(rig, 1);
    assert_int_equal(counts.graph_launches, 1);
    assert_int_equal(counts.direct_launches,
                     9 + 4 * 3); /* the second is a round for each snapshot */
    assert_int_equal(counts.bus_bytes + counts.allocations + counts.waits, 0);
    rig_close(rig);
}

/* The work of a step, a build of the EIM, a test of the indicator and an output. */
static struct counts count_work(int64_t particles)
{
    struct rig *rig =
        rig_open(device(), "nlld",
                 SMALL "ensemble.members=4 reduction.rank=1 eim.harmonics=1 mesh.cells=8 "
                       "reduction.force=eim eim.candidates=all adapt.enabled=true adapt.degree=0 "
                       "adapt.c1=1e9 plasma.particles=%lld",
                 (long long)particles);
    const struct state *state = lowrank_state(rig->model);
    ((struct method *)&rig->context.traits.options)->eim.candidates = 300;
    const struct eim drawing =
        eim_create(&rig->context.arena, &rig->model->problem, method_of(rig->model), state,
                   lowrank_eim(rig->model)->greedy.modes);
    /* On a card this large, the slices of the charge moments are as small as they get. */
    ((struct cuda *)rig->context.problem.backend)->processors = 132;
    simulator.counts = (struct counts){0};
    rig_advance(rig, 1);
    eim_build(&drawing, state, 0);
    const struct counts counts = simulator.counts;
    rig_close(rig);
    return counts;
}

/* A tree gains a level now and then, and so does the search for a candidate. */
TEST(no_block_works_more_with_more_particles)
{
    const struct counts few = count_work(1 << 15), many = count_work(1 << 17);
    int kernels = 0;
    for (int k = 0; k < MAX_KERNELS; k++) {
        if (!many.busiest[k].kernel) continue;
        kernels++;
        /* That one has a thread for every 64 particles, each of which adds up to 31 per level. */
        const double allowed = strcmp(many.busiest[k].kernel, "scan_kernel") == 0
                                   ? BLOCK * (2 + 2 * FAN_IN)
                                   : 1.1 * (double)few.busiest[k].accesses;
        if ((double)many.busiest[k].accesses > allowed)
            stop_test("a block of %s goes from %lld to %lld accesses\n", many.busiest[k].kernel,
                      (long long)few.busiest[k].accesses, (long long)many.busiest[k].accesses);
    }
    assert_int_equal(kernels, 17);
}

#define VARIED                                                                     \
    SMALL "plasma.particles=9000 mesh.cells=8 eim.harmonics=2 eim.candidates=600 " \
          "reduction.force=eim "

/* Two steps on a card that has so many processors, and makes those choices. */
static struct rig *run_varied(int processors, uint64_t block_order, uint64_t library_choices,
                              const char *changes)
{
    simulator_reset();
    simulator.processors = processors;
    simulator.block_order = block_order;
    simulator.library_choices = library_choices;
    struct rig *rig = rig_open(picrom_cuda_plugin.create(0, 1), "nlld", VARIED "%s", changes);
    rig_advance(rig, 2);
    return rig;
}

TEST(the_bits_depend_on_neither_the_processors_nor_the_order_of_blocks)
{
    static const char *const runs[] = {"model=fom", "model=hrom", "reduction.force=fitted"};
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *small = run_varied(1, 1, 0, runs[i]), *large = run_varied(132, 2, 0, runs[i]);
        assert_near(gap_between(small->table, large->table), 0, 0);
        assert_near(gap_between(rig_particles(small), rig_particles(large)), 0, 0);
        rig_close(small);
        rig_close(large);
    }
}

TEST(the_choices_of_the_libraries_change_only_the_rounding)
{
    const char *changes = "plasma.particles=700 adapt.enabled=true adapt.c1=1";
    struct rig *cpu = rig_open(NULL, "nlld", VARIED "%s", changes);
    const struct matrix wanted = rig_advance(cpu, 2);
    int signs = 0;
    for (uint64_t seed = 1; seed <= 4 || (signs != 3 && seed <= 30); seed++) {
        setenv("PICROM_CUDA_PRODUCTS", seed % 2 ? "cublas" : "fused", 1);
        struct rig *cuda = run_varied(1 + 40 * (int)(seed % 3), seed, seed, changes);
        unsetenv("PICROM_CUDA_PRODUCTS");
        assert_below(gap_between(cuda->table, wanted), 1e-8);
        assert_below(gap_between(rig_particles(cuda), rig_particles(cpu)), 1e-8);
        signs |= 1 << (AT(rig_fetch(cuda, lowrank_state(cuda->model)->y), 0, 1) > 0);
        rig_close(cuda);
    }
    assert_int_equal(signs, 3); /* or the test has not tried both */
    rig_close(cpu);
}

/* So slow a card that every job is cut into launches of a block for each processor. */
TEST(a_job_that_is_cut_into_launches_gives_the_same_bits)
{
    const char *changes = "plasma.particles=1500 plasma.loading=random eim.oversampling=1";
    struct rig *whole = rig_open(device(), "nlld", VARIED "%s", changes);
    rig_advance(whole, 2);
    struct backend *slow = device();
    slow->card.double_rate = 1;
    struct rig *cut = rig_open(slow, "nlld", VARIED "%s", changes);
    assert_near(gap_between(rig_advance(cut, 2), whole->table), 0, 0);
    assert_int_equal(simulator.counts.largest_grid, simulator.processors);
    rig_close(whole);
    rig_close(cut);
}

TEST(a_job_is_cut_into_whole_waves)
{
    struct cuda *cuda = cuda_of(device());
    const struct pause_job job = {0};
    simulator.hollow = true;
    cuda->processors = 128;
    /* The card has time for 403 of these tasks in one launch. */
    LAUNCH(cuda, pause_kernel, job, .tasks = 1000, .threads = WARP,
           .work = 0.05 * cuda->backend.card.double_rate / 403.5);
    assert_int_equal(simulator.counts.largest_grid, 3 * 128);
    assert_int_equal(simulator.counts.kernels, 3);
    cuda->backend.ops.destroy(&cuda->backend);
}

TEST(batches_follow_the_switch_or_the_bandwidth)
{
    enum { HALF_CACHE = (50 << 20) / 2 / 16, FAST = 2619000, SLOW = 800000 };
    static const struct {
        const char *choice;
        int memory_clock, particles;
    } cards[] = {
        {"auto", FAST, 0}, {"auto", SLOW, HALF_CACHE}, {"on", FAST, HALF_CACHE}, {"off", SLOW, 0}};
    for (int i = 0; i < COUNT(cards); i++) {
        simulator_reset();
        simulator.memory_clock = cards[i].memory_clock;
        setenv("PICROM_CUDA_L2_BATCHES", cards[i].choice, 1);
        struct backend *backend = picrom_cuda_plugin.create(0, 1);
        unsetenv("PICROM_CUDA_L2_BATCHES");
        assert_string_equal(backend->failure.message, "");
        assert_int_equal(cuda_of(backend)->cached_particles, cards[i].particles);
        backend->ops.destroy(backend);
    }
}

TEST(the_callers_device_and_pending_error_stay)
{
    simulator_reset();
    simulator.devices = 3;
    simulator.current_device = 2;
    simulator.last_error = cudaErrorNotReady;
    struct backend *backend = picrom_cuda_plugin.create(1, 1);
    assert_int_equal(simulator.current_device, 2);
    struct rig *rig = rig_open(backend, "nlld", TINY);
    rig_advance(rig, 2);
    assert_int_equal(simulator.current_device, 2);
    rig_close(rig);
    assert_int_equal(simulator.current_device, 2);
    assert_int_equal(simulator.last_error, cudaErrorNotReady);
}

static int without_context(int ordinal, unsigned *flags, int *active)
{
    *flags = 0;
    *active = ordinal != 0;
    return 0;
}

TEST(no_context_is_opened_on_an_unused_device)
{
    simulator_reset();
    simulator.devices = 2;
    struct backend *backend = picrom_cuda_plugin.create(1, 1);
    cuda_of(backend)->context_state = without_context;
    backend->ops.finish(backend);
    assert_int_equal(simulator.current_device, 1);
    backend->ops.destroy(backend);
}

TEST(a_graph_outlives_the_scratch)
{
    struct rig *cpu = rig_open(NULL, "nlld", TINY "model=rom"),
               *cuda = rig_open(device(), "nlld", TINY "model=rom");
    rig_advance(cuda, 2);
    assert_non_null(backend_scratch(cuda->context.problem.backend, 4 << 20));
    assert_below(gap_between(rig_advance(cuda, 2), rig_advance(cpu, 4)), 1e-10);
    rig_close(cpu);
    rig_close(cuda);
}

/* Everything of a run but the lift, which needs real numbers. */
static void issue_everything(struct rig *host, struct backend *backend, int64_t particles,
                             int64_t members)
{
    struct arena arena = {.backend = backend};
    union options options;
    struct problem problem = problem_copy(&host->context.problem, &options);
    problem.backend = backend;
    pic_of(&problem)->species_particles[0] = particles;
    pic_settle(&problem, NULL);
    problem.ensemble = (struct ensemble){.design = problem.ensemble.design,
                                         .count = members,
                                         .values = arena_host(&arena, 2 * members, sizeof(double))};
    const struct particle_set particle_set =
        particle_set_create(&arena, &problem, problem.ensemble);
    stormer_verlet(&particle_set, 0, 1);
    particle_set_measure(&particle_set, 0, members, (struct measure_args){0});
    const struct state state = state_create(&arena, &problem, 2);
    const struct eim eim = eim_create(&arena, &problem, method_of(host->model), &state,
                                      eim_modes(&arena, &problem, method_of(host->model)));
    RUN(backend, svd, .a = state.frame, .right = arena_matrix(&arena, 6, 6),
        .values = state.pivot_work.data);
    eim_build(&eim, &state, 0);
    for (int rom = 0; rom < 2; rom++) {
        struct stepper stepper = stepper_create(&arena, &problem, &state, rom ? NULL : &eim,
                                                rom ? ALL : AUTO, WEIGHTS_LEAST_SQUARES);
        stepper_advance(&stepper, 0, 2);
        stepper_release(&stepper);
    }
    arena_free(&arena);
}

TEST(launches_stay_within_limits_at_a_million_members)
{
    struct rig *host = rig_open(NULL, "nlld", TINY "model=hrom");
    struct backend *backend = device();
    simulator.hollow = true;
    ((struct cuda *)backend)->processors = 132;
    issue_everything(host, backend, 5000, 1000000);
    assert_string_equal(backend->failure.message, "");
    assert_true(simulator.counts.kernels > 100);
    backend->ops.destroy(backend);
    rig_close(host);
}

TEST(every_failing_call_is_reported_and_leaks_nothing)
{
    struct rig *host = rig_open(NULL, "nlld", TINY "model=hrom plasma.loading=random");
    int64_t call = 1;
    for (bool failed = true; failed; call++) {
        simulator_reset();
        simulator.hollow = true;
        simulator.failing_call = call;
        struct backend *backend = picrom_cuda_plugin.create(0, 1);
        issue_everything(host, backend, 200, 9);
        failed = simulator.counts.calls >= call;
        assert_int_equal(backend->failure.status != PICROM_OK, failed);
        assert_int_equal(simulator.last_error, cudaSuccess);
        backend->ops.destroy(backend);
        assert_int_equal(simulator.last_error, cudaSuccess);
        assert_int_equal(simulator.live_objects, 0);
    }
    assert_true(call > 300);
    rig_close(host);
}

/* Members lie 2^31 doubles apart, in memory that is mostly never touched. */
TEST(indices_pass_two_to_the_32)
{
    struct rig *rig = rig_open(device(), "nlld", TINY "model=fom ensemble.members=[3,1]");
    struct backend *backend = rig->context.problem.backend;
    struct particle_set spread = particle_set_create(&rig->context.arena, &rig->context.problem,
                                                     rig->context.problem.ensemble);
    const int64_t stride = ((int64_t)1 << 31) + 16;
    void *memory = NULL;
    assert_int_equal(cudaMalloc(&memory, (size_t)(2 * stride + 512) * sizeof(double)), cudaSuccess);
    const struct matrix x = {memory, 200, stride, 3, REPLICATED},
                        v = {x.data + 256, 200, stride, 3, REPLICATED};
    load_particles(
        (const struct loader[]){loader_create(&rig->context.arena, &rig->context.problem, 3)},
        rig->context.problem.ensemble, NULL, x, v);
    copy_matrix(backend, v, spread.particles.v);
    spread.particles.x = x;
    spread.particles.v = v;
    stormer_verlet(&spread, 0, 2);
    particle_set_measure(&spread, 0, 3, (struct measure_args){.velocity = v});
    rig_advance(rig, 2);
    const struct matrix wanted = rig_particles(rig);
    assert_near(gap_between(rig_fetch(rig, x), columns_of(wanted, 0, 3)), 0, 0);
    assert_near(gap_between(rig_fetch(rig, v), columns_of(wanted, 3, 3)), 0, 0);
    cudaFree(memory);
    rig_close(rig);
}

static void hear(void *context, const struct verdict *verdict)
{
    *(bool *)context |= !has_passed(verdict);
}

/* Whether the trial notices, by a fault or by a wrong result. Destroys the back end. */
static bool is_caught(struct backend *backend, const char *fault)
{
    bool wrong = false;
    try_operations(&(struct trial){
        .backend = backend, .shape = {70, 5, 2, 50, 1}, .hear = hear, .context = &wrong});
    const bool caught = fault ? backend->failure.status && strstr(simulator.fault, fault) : wrong;
    backend->ops.destroy(backend);
    return caught;
}

/* Disables the first line that holds `barrier`, after some text in a source file. */
static void remove_barrier(const char *path, const char *text, const char *barrier)
{
    FILE *file = open_file(path, "r");
    char line[256];
    simulator.barrier_file = strrchr(path, '/');
    for (bool passed = false; fgets(line, sizeof line, file) &&
                              (simulator.barrier_line++, !passed || !strstr(line, barrier));)
        passed |= strstr(line, text) != NULL;
    fclose(file);
}

TEST(a_removed_barrier_is_caught)
{
    static const char *const barriers[][2] = {
        {"kernels/cuda/words.cuh", "void clear_words"},
        {"kernels/cuda/basis.cu", "if (k == 0) tile->live"},
        {"kernels/cuda/deposit.cu", "void moments_flush"},
        {"kernels/shared/team.cuh", "double *share_by_warp"},
        {"kernels/shared/team.cuh", "int64_t team_lowest"},
        {"kernels/cuda/device.cuh", "double sum_over_warps"},
        {"kernels/cuda/device.cuh", "bool is_last_to_arrive"},
        {"kernels/cuda/products.cuh", "void block_product"},
        {"kernels/shared/lowrank/weights.h", "void cardinal_ratios"},
        {"kernels/shared/dense/small.h", "void small_add"},
    };
    for (int i = 0; i < COUNT(barriers); i++) {
        struct backend *backend = device();
        remove_barrier(barriers[i][0], barriers[i][1], "team_sync();");
        if (!is_caught(backend, "a race"))
            stop_test("nothing needs the barrier of %s\n", barriers[i][1]);
    }
}

TEST(a_removed_fence_is_caught)
{
    static const char *const before[] = {"bool is_last_to_arrive", "atomicInc"};
    for (int i = 0; i < COUNT(before); i++) {
        struct backend *backend = device();
        remove_barrier("kernels/cuda/device.cuh", before[i], "__threadfence();");
        assert_true(is_caught(backend, "a race between blocks"));
    }
}

/* With one set of samples for both stages, the second choice overwrites what the first stage reads.
 */
TEST(a_race_between_branches_is_caught)
{
    for (int shared = 0; shared < 2; shared++) {
        struct rig *rig = rig_open(device(), "nlld", TINY);
        struct backend *backend = rig->context.problem.backend;
        struct stepper stepper =
            stepper_create(&rig->context.arena, &rig->model->problem, lowrank_state(rig->model),
                           lowrank_eim(rig->model), AUTO, WEIGHTS_LEAST_SQUARES);
        if (shared) stepper.first_samples.y = stepper.samples.y;
        stepper_advance(&stepper, 0, 2);
        assert_int_equal(strstr(simulator.fault, "a race between streams") != NULL, shared);
        stepper_release(&stepper);
        backend->failure.status = PICROM_OK;
        *simulator.fault = 0;
        rig_close(rig);
    }
}

static struct operations sound;
static double host_memory[1 << 16];

static void gram_with_short_stride(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.left.stride = wrong.left.columns;
    ((struct cuda *)backend)->widest_fused = 0; /* only cuBLAS can know that this is wrong */
    sound.gram(backend, &wrong);
}

static void gram_without_padding(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.left.stride = wrong.left.rows;
    sound.gram(backend, &wrong);
}

static void gram_into_host(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.out.data = host_memory;
    sound.gram(backend, &wrong);
}

static void push_from_host(struct backend *backend, const struct push_args *a)
{
    struct push_args wrong = *a;
    wrong.particles.v.data = host_memory;
    sound.push(backend, &wrong);
}

static struct backend *sabotaged(struct operations faulty)
{
    struct backend *backend = device();
    sound = backend->ops;
    if (faulty.gram) backend->ops.gram = faulty.gram;
    if (faulty.push) backend->ops.push = faulty.push;
    return backend;
}

TEST(a_wrong_leading_dimension_is_caught)
{
    assert_false(is_caught(device(), NULL));
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_with_short_stride}),
                          "leading dimension"));
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_without_padding}), NULL));
}

TEST(a_host_pointer_is_caught)
{
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_into_host}), "host memory"));
    assert_true(is_caught(sabotaged((struct operations){.push = push_from_host}),
                          "host memory in push_kernel"));
}

int main(int count, char **words)
{
    if (count > 1) cmocka_set_test_filter(words[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_is_one_graph_launch_and_nothing_else),
        cmocka_unit_test(a_resident_member_crosses_the_memory_bus_once),
        cmocka_unit_test(a_batch_takes_a_launch_for_each_step_and_output),
        cmocka_unit_test(deposits_conflict_at_most_four_ways),
        cmocka_unit_test(an_eim_build_reads_nothing_back),
        long_test(no_block_works_more_with_more_particles),
        cmocka_unit_test(the_bits_depend_on_neither_the_processors_nor_the_order_of_blocks),
        cmocka_unit_test(the_choices_of_the_libraries_change_only_the_rounding),
        cmocka_unit_test(a_job_that_is_cut_into_launches_gives_the_same_bits),
        cmocka_unit_test(a_job_is_cut_into_whole_waves),
        cmocka_unit_test(batches_follow_the_switch_or_the_bandwidth),
        cmocka_unit_test(the_callers_device_and_pending_error_stay),
        cmocka_unit_test(no_context_is_opened_on_an_unused_device),
        cmocka_unit_test(a_graph_outlives_the_scratch),
        cmocka_unit_test(launches_stay_within_limits_at_a_million_members),
        cmocka_unit_test(every_failing_call_is_reported_and_leaks_nothing),
        cmocka_unit_test(indices_pass_two_to_the_32),
        cmocka_unit_test(a_removed_barrier_is_caught),
        cmocka_unit_test(a_removed_fence_is_caught),
        cmocka_unit_test(a_race_between_branches_is_caught),
        cmocka_unit_test(a_wrong_leading_dimension_is_caught),
        cmocka_unit_test(a_host_pointer_is_caught),
    };
    return run_program(tests, COUNT(tests), count, words);
}
