/* The launches, the traffic and the work that the simulator counts. */
#include "device.h"
#include "models/lowrank/stepper.h"
#include "solvers/pic/particle_set.h"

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

/* With 100 members. kernels/cuda/README.md gives these counts. */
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

/* The work of 32 steps with an output after every 8th. kernels/cuda/README.md gives these counts.
 */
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
 * kernels/cuda/README.md gives these counts. */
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

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_is_one_graph_launch_and_nothing_else),
        cmocka_unit_test(a_resident_member_crosses_the_memory_bus_once),
        cmocka_unit_test(a_batch_takes_a_launch_for_each_step_and_output),
        cmocka_unit_test(deposits_conflict_at_most_four_ways),
        cmocka_unit_test(an_eim_build_reads_nothing_back),
        long_test(no_block_works_more_with_more_particles),
    };
    return run_program(tests, COUNT(tests), count, words);
}
