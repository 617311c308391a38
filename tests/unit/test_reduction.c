/* The lift, the sample members, and the promise that nothing costs particles x members. */
#include "support.h"

#include <lapacke.h>

#define THREE_PARAMETERS \
    "parameters.k={\"min\":0.4,\"max\":0.6} plasma.wavenumber=k ensemble.design=sobol "

/* By Eckart and Young, only the truncated SVD has this error. */
static void assert_lift_is_best(const char *name, const char *changes, int rank)
{
    struct rig *full = rig_open(NULL, name, "%s model=fom", changes);
    struct rig *reduced =
        rig_open(NULL, name, "%s reduction.force=fitted reduction.rank=%d", changes, rank);
    const struct matrix all = rig_particles(full),
                        values = rig_matrix(full, min64(all.rows, all.columns), 1);
    const double error = gap_between(rig_particles(reduced), all);
    assert_int_equal(LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'N', (int)all.rows, (int)all.columns,
                                    all.data, (int)all.stride, values.data, NULL, 1, NULL, 1),
                     0);
    assert_close(error, norm_of(rows_of(values, rank, values.rows - rank)) / norm_of(values), 1e-5);
    assert_string_equal(text_string(&reduced->context.warnings),
                        text_string(&full->context.warnings));
    rig_close(full);
    rig_close(reduced);
}

TEST(lift_from_a_few_members_is_the_svd_of_all)
{
    assert_lift_is_best("nlld", THREE_PARAMETERS "plasma.particles=900 ensemble.members=300", 3);
    assert_lift_is_best("nlld", THREE_PARAMETERS "plasma.particles=60 ensemble.members=9000", 2);
    assert_lift_is_best("tsi", "plasma.particles=900 ensemble.members=225 plasma.loading=random",
                        4);
}

TEST(lift_warns_of_a_varying_fraction)
{
    struct rig *rig = rig_open(NULL, "bump_on_tail",
                               "model=hrom plasma.particles=3000 ensemble.members=400 "
                               "parameters.u={\"min\":0.1,\"max\":0.4} "
                               "plasma.beams=[{},{\"fraction\":\"u\",\"drift\":9,\"spread\":0.3}]");
    assert_non_null(strstr(text_string(&rig->context.warnings), "not of low rank"));
    rig_close(rig);
}

TEST(samples_fit_every_member)
{
    for (int count = 4; count <= 11; count += 7) {
        struct rig *rig = rig_open(NULL, "nlld", SMALL "ensemble.members=25");
        rig_advance(rig, 10);
        const struct state *state = lowrank_state(rig->model);
        const struct samples samples =
            samples_create(&rig->context.arena, &rig->context.problem, state, count, false);
        const struct matrix fitted = rig_matrix(rig, 25, 4);
        samples_choose(&samples, rig->context.problem.backend, state);
        for (int s = 0; s < count; s++) {
            assert_in_range(samples.chosen[s], 0, 24);
            for (int other = 0; other < s; other++)
                assert_int_not_equal(samples.chosen[s], samples.chosen[other]);
            for (int e = 0; e < 25 * 4; e++)
                for (int j = 0; j < 4; j++)
                    fitted.data[e] += AT(samples.coordinates, e % 25, j) * AT(samples.fit, s, j) *
                                      AT(state->yw, samples.chosen[s], e / 25);
        }
        assert_below(gap_between(fitted, state->yw), 1e-12);
        rig_close(rig);
    }
}

TEST(pivoting_gives_ties_to_the_lowest_index_and_stops_at_the_rank)
{
    for (int vector = 0; vector < 2; vector++) {
        struct arena arena = {.backend = vector ? cpu_create(NULL, 2) : ref_create()};
        const struct matrix rows = arena_matrix(&arena, 3000, 3);
        int64_t chosen[3];
        AT(rows, 2999, 0) = 2 + 1e-9;
        AT(rows, 700, 0) = -2;
        AT(rows, 1500, 0) = AT(rows, 1500, 1) = AT(rows, 2000, 1) = 1;
        AT(rows, 5, 2) = 1e-12;
        RUN(arena.backend, pivot, .source = rows, .work = arena_matrix(&arena, 3000, 4),
            .chosen = chosen, .count = 3);
        assert_memory_equal(chosen, ((int64_t[]){700, 1500, -1}), sizeof chosen);
        arena_free(&arena);
        arena.backend->ops.destroy(arena.backend);
    }
}

/* With each member a sample, both weightings and the fitted force are the rom. */
TEST(sampling_every_member_gives_the_rom)
{
    static const char *const changes[] = {"reduction.samples=all", "reduction.weights=uniform",
                                          "reduction.weights=least_squares"};
    const char *few = SMALL "ensemble.design=sobol ensemble.members=3 reduction.force=fitted";
    struct rig *rom = rig_open(NULL, "nlld", "%s model=rom", few);
    rig_advance(rom, 10);
    for (int i = 0; i < COUNT(changes); i++) {
        struct rig *rig = rig_open(NULL, "nlld", "%s %s", few, changes[i]);
        rig_advance(rig, 10);
        assert_below(gap_between(rig_particles(rig), rig_particles(rom)), 1e-10);
        rig_close(rig);
    }
    rig_close(rom);
}

TEST(fitted_diagnostics_agree_with_rebuilt_ones)
{
    struct rig *fitted = rig_open(NULL, "nlld", SMALL "ensemble.members=289 reduction.rank=3");
    struct rig *rebuilt =
        rig_open(NULL, "nlld", SMALL "ensemble.members=289 reduction.rank=3 model=rom");
    assert_true(fitted->model->type->history(fitted->model).fits_fields &&
                !rebuilt->model->type->history(rebuilt->model).fits_fields);
    rig_advance(fitted, 20);
    copy_matrix(rebuilt->context.problem.backend, lowrank_state(rebuilt->model)->basis,
                lowrank_state(fitted->model)->basis);
    copy_matrix(rebuilt->context.problem.backend, lowrank_state(rebuilt->model)->yw,
                lowrank_state(fitted->model)->yw);
    rig_advance(rebuilt, 0);
    /* The members differ by 6%, so a fit that mixed them up would show. */
    assert_below(gap_between(columns_of(fitted->table, FIELD_ENERGY, 1),
                             columns_of(rebuilt->table, FIELD_ENERGY, 1)),
                 2e-3);
    assert_below(gap_between(columns_of(fitted->table, FIRST_MODE, 4),
                             columns_of(rebuilt->table, FIRST_MODE, 4)),
                 2e-3);
    rig_close(fitted);
    rig_close(rebuilt);
}

static struct operations plain;
static double visits, allocated;

static void count_load(struct backend *backend, const struct load_args *a)
{
    visits += (double)a->x.rows * (double)a->x.columns;
    plain.load(backend, a);
}

static void count_deposit(struct backend *backend, const struct deposit_args *a)
{
    visits += (double)a->members.basis.rows * (double)a->members.y.rows;
    plain.deposit(backend, a);
}

static void *count_allocate(struct backend *backend, size_t bytes)
{
    allocated += (double)bytes;
    return plain.allocate(backend, bytes);
}

TEST(hrom_costs_nothing_like_particles_times_members)
{
    const double full = 30000.0 * 10000;
    struct backend *backend = cpu_create(NULL, 2);
    plain = backend->ops;
    backend->ops.load = count_load;
    backend->ops.deposit = count_deposit;
    backend->ops.allocate = count_allocate;
    struct rig *rig = rig_open(backend, "nlld",
                               "plasma.particles=30000 ensemble.members=10000 eim.every_steps=2");
    rig_advance(rig, 3);
    assert_between(visits, 1, full / 50);
    assert_between(allocated, 1, full * sizeof(double) / 50);
    allocated = 0;
    model_advance(rig->model, 4);
    assert_true(allocated == 0);
    rig_close(rig);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lift_from_a_few_members_is_the_svd_of_all),
        cmocka_unit_test(lift_warns_of_a_varying_fraction),
        cmocka_unit_test(samples_fit_every_member),
        cmocka_unit_test(pivoting_gives_ties_to_the_lowest_index_and_stops_at_the_rank),
        cmocka_unit_test(sampling_every_member_gives_the_rom),
        cmocka_unit_test(fitted_diagnostics_agree_with_rebuilt_ones),
        cmocka_unit_test(hrom_costs_nothing_like_particles_times_members),
    };
    return run_program(tests, COUNT(tests), count, words);
}
