/* The back end's behaviour on other cards, at its limits, and when a call fails. */
#include "device.h"
#include "models/lowrank/stepper.h"
#include "solvers/pic/particle_set.h"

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

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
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
    };
    return run_program(tests, COUNT(tests), count, words);
}
