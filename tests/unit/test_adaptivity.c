/* The indicator and the changes of rank. These tests read the cpu back end's memory directly. */
#include "models/lowrank/legendre.h"
#include "models/lowrank/rank_update.h"
#include "shared/philox.h"
#include "shared/pic/mesh.h"
#include "support.h"

#define ADAPTIVE SMALL "adapt.enabled=true ensemble.members=25 reduction.force=fitted "
#define NEVER "adapt.c1=1e9 "

/* E(x + h shift), by the plain push. */
static void add_field(struct rig *rig, struct matrix x, struct matrix shift, double h,
                      double weight, struct matrix sum)
{
    struct arena *arena = &rig->context.arena;
    const struct mesh *mesh = mesh_of(&rig->context.problem);
    const struct particles moved = {arena_matrix(arena, x.rows, 1), arena_matrix(arena, x.rows, 1),
                                    fields_create(arena, mesh, 1, 0), NULL};
    for (int i = 0; i < x.rows; i++) AT(moved.x, i, 0) = AT(x, i, 0) + h * AT(shift, i, 0);
    RUN(arena->backend, push, .mesh = *mesh, .particles = moved, .kick = -1, .steps = 2);
    for (int i = 0; i < x.rows; i++) AT(sum, i, 0) += weight * AT(moved.v, i, 0);
}

TEST(jacobian_product_matches_finite_differences)
{
    for (int degree = 1; degree <= 3; degree++) {
        struct rig *rig =
            rig_open(NULL, "landau", "plasma.particles=300 mesh.cells=10 mesh.degree=%d", degree);
        struct arena *arena = &rig->context.arena;
        const struct matrix x = arena_matrix(arena, 300, 1), one = arena_matrix(arena, 1, 1),
                            shift = rig_matrix(rig, 300, 1);
        const struct particles estimate = {
            arena_matrix(arena, 300, 1), arena_matrix(arena, 300, 1),
            fields_create(arena, mesh_of(&rig->context.problem), 2, 1), NULL};
        AT(one, 0, 0) = 1;
        for (int i = 0; i < 300; i++) { /* away from the cell edges, where the field jumps */
            AT(x, i, 0) = i % 23 - 7 + 0.01 + 0.98 * uniform(1, STREAM_DESIGN, (uint64_t)i);
            AT(shift, i, 0) = 4 * uniform(2, STREAM_DESIGN, (uint64_t)i) - 2;
            AT(estimate.x, i, 0) = AT(x, i, 0) + AT(shift, i, 0);
        }
        RUN(arena->backend, linearise, .mesh = *mesh_of(&rig->context.problem),
            .particles = estimate, .basis = x, .y = one, .kick = -1);
        const struct matrix differences = rig_matrix(rig, 300, 1);
        const double h = 1e-4;
        add_field(rig, x, shift, 0, -1, estimate.v);
        add_field(rig, x, shift, h, 0.5 / h, differences);
        add_field(rig, x, shift, -h, -0.5 / h, differences);
        assert_below(gap_between(estimate.v, differences), 1e-6);
        rig_close(rig);
    }
}

static double true_error(struct rig *reduced, struct rig *full)
{
    return gap_between(rig_particles(reduced), rig_particles(full));
}

TEST(indicator_with_all_members_tracks_the_error)
{
    static const double tolerances[] = {1e-9, 0.05};
    for (int linearised = 0; linearised < 2; linearised++) {
        struct rig *full = rig_open(NULL, "nlld", ADAPTIVE "model=fom mesh.degree=2");
        struct rig *rig = rig_open(
            NULL, "nlld", ADAPTIVE NEVER "adapt.samples=all mesh.degree=2 adapt.indicator=%s",
            linearised ? "linearised" : "exact");
        rig_advance(full, 30);
        rig_advance(rig, 30);
        assert_close(rig->model->type->history(rig->model).indicator, true_error(rig, full),
                     tolerances[linearised]);
        rig_close(full);
        rig_close(rig);
    }
}

/* One update, at step 20, beside the same run without it. */
static void update_once(const char *changes, int added, double *moved, double *gain)
{
    struct rig *rigs[] = {rig_open(NULL, "nlld", ADAPTIVE "adapt.every_steps=20 %s", changes),
                          rig_open(NULL, "nlld", ADAPTIVE NEVER),
                          rig_open(NULL, "nlld", ADAPTIVE "model=fom")};
    for (int i = 0; i < 3; i++) rig_advance(rigs[i], 20);
    assert_int_equal(lowrank_state(rigs[0]->model)->rank, 2 + added);
    *moved = true_error(rigs[0], rigs[1]);
    *gain = true_error(rigs[0], rigs[2]) / true_error(rigs[1], rigs[2]);
    for (int i = 0; i < 3; i++) rig_close(rigs[i]);
}

TEST(gamma_0_leaves_the_state_unchanged)
{
    double moved, gain;
    update_once("adapt.gamma=0 adapt.add=3", 3, &moved, &gain);
    assert_below(moved, 1e-14);
}

TEST(gamma_1_lowers_the_error)
{
    double moved, all, more, sampled;
    update_once("adapt.samples=all", 1, &moved, &all);
    assert_between(all, 0, 0.8);
    update_once("adapt.samples=all adapt.add=2", 2, &moved, &more);
    assert_below(more, 0.8 * all);
    /* The error is smooth in the parameters, so six samples do nearly as well. */
    update_once("adapt.samples=6", 1, &moved, &sampled);
    assert_between(sampled, all, 1.05 * all);
    update_once("adapt.samples=9 adapt.choice=random", 1, &moved, &sampled);
    assert_between(sampled, all, 1.05 * all);
}

TEST(rank_follows_the_criterion_up_to_its_cap)
{
    struct rig *rig = rig_open(
        NULL, "nlld", ADAPTIVE "adapt.c1=1.1 adapt.c2=1.2 adapt.max_rank=4 adapt.every_steps=2");
    double last = rig->model->type->history(rig->model).indicator;
    int updates = 0;
    for (int step = 1; step <= 400; step++) {
        rig_advance(rig, 1);
        const struct history now = rig->model->type->history(rig->model);
        if (step % 2 == 0 && updates < 2 && now.indicator >= 1.1 * pow(1.2, updates) * last) {
            updates++;
            last = now.indicator;
        }
        assert_int_equal(now.rank, 2 + updates);
    }
    assert_int_equal(updates, 2);
    assert_non_null(strstr(text_string(&rig->context.warnings), "adapt.max_rank"));
    rig_close(rig);
}

TEST(an_exact_start_adds_nothing)
{
    struct rig *rig =
        rig_open(NULL, "nlld",
                 ADAPTIVE "parameters.alpha.max=0.46 parameters.sigma.max=0.96 time.step=1e-5");
    rig_advance(rig, 10);
    assert_int_equal(lowrank_state(rig->model)->rank, 2);
    assert_int_equal(rig->model->type->history(rig->model).full_solves, 1);
    rig_close(rig);
}

TEST(weak_directions_are_dropped)
{
    struct rig *kept = rig_open(NULL, "nlld", ADAPTIVE NEVER "reduction.rank=7");
    struct rig *dropped =
        rig_open(NULL, "nlld", ADAPTIVE NEVER "reduction.rank=7 adapt.drop_below=1e-3");
    rig_advance(kept, 1);
    rig_advance(dropped, 1);
    assert_int_equal(lowrank_state(dropped->model)->rank, 3);
    assert_between(true_error(dropped, kept), 1e-9, 1e-3);
    rig_close(kept);
    rig_close(dropped);
}

TEST(auto_tolerance_thins_the_eim_and_keeps_the_error)
{
    struct rig *full = rig_open(NULL, "nlld", ADAPTIVE "model=fom");
    struct rig *fine = rig_open(NULL, "nlld", ADAPTIVE "reduction.force=eim adapt.max_rank=3");
    struct rig *thin =
        rig_open(NULL, "nlld", ADAPTIVE "reduction.force=eim adapt.max_rank=3 eim.tolerance=auto");
    rig_advance(full, 80);
    rig_advance(fine, 80);
    rig_advance(thin, 80);
    assert_true(eim_count(lowrank_eim(thin->model)).terms <
                eim_count(lowrank_eim(fine->model)).terms);
    assert_below(true_error(thin, full), 1.05 * true_error(fine, full));
    rig_close(full);
    rig_close(fine);
    rig_close(thin);
}

static void *(*plain_allocate)(struct backend *, size_t);
static int allocations_left;

static void *allocate_a_few(struct backend *backend, size_t bytes)
{
    return plain_allocate(backend, allocations_left-- ? bytes : SIZE_MAX);
}

TEST(running_out_of_memory_in_an_update_is_an_error)
{
    int failures = 0;
    for (bool failed = true; failed; failures += failed) {
        struct rig *rig = rig_open(
            NULL, "nlld",
            ADAPTIVE "plasma.particles=200 reduction.force=eim adapt.c1=1 adapt.every_steps=10");
        struct backend *backend = rig->context.problem.backend;
        plain_allocate = backend->ops.allocate;
        backend->ops.allocate = allocate_a_few;
        allocations_left = failures;
        model_advance(rig->model, 10);
        model_observe(rig->model, rig->table);
        failed = allocations_left < 0;
        assert_int_equal(backend->failure.status, failed ? PICROM_NO_MEMORY : PICROM_OK);
        backend->failure.status = PICROM_OK;
        rig_close(rig);
    }
    assert_true(failures > 20);
}

static double cubic(struct ensemble ensemble, int64_t member)
{
    const double *p = ensemble.values + 3 * member;
    return 1 + p[0] * p[1] * p[2] - 3 * pow(p[2], 3) + 7 * p[0] * p[0];
}

/* Random samples may have a condition number of 1e4, whose square shows in the fit. */
TEST(legendre_interpolation_is_exact_for_its_degree)
{
    static const char *const choices[] = {"adapt.choice=pivot", "adapt.choice=random",
                                          "adapt.samples=31"};
    for (int i = 0; i < COUNT(choices); i++) {
        struct rig *rig =
            rig_open(NULL, "nlld",
                     ADAPTIVE "model=rom plasma.particles=9 ensemble.members=125 adapt.degree=3 "
                              "parameters.k={\"min\":0.3,\"max\":0.9} plasma.wavenumber=k %s",
                     choices[i]);
        struct ensemble chosen;
        const struct samples samples = legendre_samples(&rig->context.arena, &rig->context.problem,
                                                        method_of(rig->model), &chosen);
        assert_int_equal(samples.fit.columns, 20);
        assert_int_equal(chosen.count, i == 2 ? 31 : 20);
        for (int member = 0; member < 125; member++) {
            double value = 0;
            for (int s = 0; s < chosen.count; s++)
                for (int j = 0; j < 20; j++)
                    value += AT(samples.coordinates, member, j) * AT(samples.fit, s, j) *
                             cubic(chosen, s);
            assert_near(value, cubic(rig->context.problem.ensemble, member), i == 1 ? 1e-7 : 1e-11);
        }
        rig_close(rig);
    }
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jacobian_product_matches_finite_differences),
        cmocka_unit_test(indicator_with_all_members_tracks_the_error),
        cmocka_unit_test(gamma_0_leaves_the_state_unchanged),
        cmocka_unit_test(gamma_1_lowers_the_error),
        cmocka_unit_test(rank_follows_the_criterion_up_to_its_cap),
        cmocka_unit_test(an_exact_start_adds_nothing),
        cmocka_unit_test(weak_directions_are_dropped),
        cmocka_unit_test(auto_tolerance_thins_the_eim_and_keeps_the_error),
        cmocka_unit_test(running_out_of_memory_in_an_update_is_an_error),
        cmocka_unit_test(legendre_interpolation_is_exact_for_its_degree),
    };
    return run_program(tests, COUNT(tests), count, words);
}
