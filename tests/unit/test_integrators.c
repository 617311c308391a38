/* The time steps, and the geometry of the basis. */
#include "selftest/backend_pair.h"
#include "shared/lowrank/cayley.h"
#include "shared/philox.h"
#include "support.h"

#include <cblas.h>
#include <lapacke.h>

/* Twelve slow particles stay inside their four cells, where the force is a polynomial. */
static struct rig *run_smoothly(const char *changes, int steps, struct matrix *end)
{
    struct rig *rig = rig_open(NULL, "nlld",
                               "plasma.particles=12 mesh.cells=4 mesh.degree=3 ensemble.members=9 "
                               "reduction.rank=2 time.end=0.5 "
                               "parameters={\"alpha\":{\"min\":0.01,\"max\":0.08},\"sigma\":{"
                               "\"min\":0.02,\"max\":0.2}} time.step=%.17g %s",
                               0.5 / steps, changes);
    const struct matrix start = rig_particles(rig);
    rig_advance(rig, steps);
    *end = rig_particles(rig);
    for (int s = 0; s < 9; s++)
        for (int i = 0; i < 12; i++) assert_true(floor(AT(start, i, s)) == floor(AT(*end, i, s)));
    return rig;
}

TEST(both_integrators_are_of_second_order)
{
    static const char *const model_names[] = {"model=fom", "model=rom",
                                              "model=rom reduction.reuse_stage=true"};
    for (int m = 0; m < COUNT(model_names); m++) {
        struct rig *rigs[3];
        struct matrix ends[3];
        for (int i = 0; i < 3; i++) rigs[i] = run_smoothly(model_names[m], 16 << i, &ends[i]);
        assert_near(log2(gap_between(ends[0], ends[1]) / gap_between(ends[1], ends[2])), 2, 0.05);
        for (int i = 0; i < 3; i++) rig_close(rigs[i]);
    }
}

static double gap_of_runs(const char *model, const char *change, int steps)
{
    char changed[128];
    struct matrix before, after;
    snprintf(changed, sizeof changed, "%s %s", model, change);
    struct rig *one = run_smoothly(model, steps, &before),
               *other = run_smoothly(changed, steps, &after);
    const double gap = gap_between(after, before);
    rig_close(one);
    rig_close(other);
    return gap;
}

#define REUSE "reduction.reuse_stage=true"
#define EXACT_EIM "eim.every_steps=1 eim.tolerance=0 eim.samples=all"

/* The reused fields are off by the square of the step, and so are the results. */
TEST(reusing_a_stage_changes_rom_at_second_order)
{
    assert_between(log2(gap_of_runs("model=rom", REUSE, 16) / gap_of_runs("model=rom", REUSE, 32)),
                   1.8, 3.2);
}

/* An EIM that is built at every step is exact for the first half kick, and a step old for the
 * second. With the second reused, both err alike, which adds that error once more. */
TEST(reusing_a_stage_repeats_the_error_of_the_eim)
{
    const char *model = "reduction.samples=all " EXACT_EIM;
    assert_near(gap_of_runs(model, REUSE, 64) / gap_of_runs(model, "model=rom", 64), 1, 0.1);
}

/* The samples' fit is that of half a step earlier, which moves its own error a little. */
TEST(reusing_a_stage_changes_a_run_less_than_sampling_does)
{
    static const char *const model_names[] = {"reduction.force=fitted", EXACT_EIM};
    for (int m = 0; m < COUNT(model_names); m++)
        assert_between(gap_of_runs(model_names[m], REUSE, 32) /
                           gap_of_runs(model_names[m], "model=rom", 32),
                       1e-6, 0.2);
}

static double orthogonality_defect(struct rig *rig)
{
    const struct matrix basis = rig_fetch(rig, lowrank_state(rig->model)->basis);
    double sum = 0;
    for (int j = 0; j < basis.columns; j++)
        for (int k = 0; k < basis.columns; k++)
            sum += pow(cblas_ddot((int)basis.rows, &AT(basis, 0, j), 1, &AT(basis, 0, k), 1) -
                           (j == k),
                       2);
    return sqrt(sum);
}

#define IDENTICAL "parameters.alpha.max=0.46 parameters.sigma.max=0.96 "

static struct operations plain;
static struct rig *watched;
static double worst_drift;

/* A step ends by repairing a basis that has drifted, which would hide a faulty retraction. So this
 * looks first. The retraction works on the overlaps of the rates, so its rounding error grows
 * with their square. */
static void watch_reorthonormalise(struct backend *backend, const struct reorthonormalise_args *a)
{
    const struct state *state = lowrank_state(watched->model);
    if (a->basis.data == state->basis.data) { /* and not a basis of a new rank */
        const double rates = norm_of(columns_of(state->frame, state->rank, 2 * state->rank));
        worst_drift = worse(worst_drift, orthogonality_defect(watched) / (1 + rates * rates));
    }
    plain.reorthonormalise(backend, a);
}

TEST(basis_stays_orthonormal)
{
    static const char *const runs[] = {
        "model=rom",
        "reduction.rank=3",
        "model=rom adapt.enabled=true adapt.gamma=0 adapt.add=2",
        "reduction.rank=6",
        "model=rom reduction.rank=10",
        "reduction.force=fitted reduction.rank=16",
        "reduction.weights=uniform reduction.samples=7",
        (IDENTICAL "reduction.rank=4"),
        "plasma.amplitude=0 plasma.wavenumber=alpha",
    };
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *rig =
            rig_open(NULL, "nlld",
                     SMALL "plasma.particles=700 ensemble.members=16 eim.harmonics=4 %s", runs[i]);
        watched = rig;
        worst_drift = 0;
        plain = rig->context.problem.backend->ops;
        rig->context.problem.backend->ops.reorthonormalise = watch_reorthonormalise;
        for (int stop = 0; stop < 20; stop++) {
            rig_advance(rig, stop);
            assert_below(orthogonality_defect(rig), 1e-12);
        }
        /* A drift below the limit is left alone, so it carries over into the next step. */
        assert_between(worst_drift, 1e-17, 10 * ORTHOGONALITY_LIMIT);
        rig_close(rig);
    }
}

/* One member's x and v fit in rank 2 exactly, so only the time stepping differs from fom's. */
TEST(one_member_and_identical_members_follow_the_full_model)
{
    static const char *const ensembles[] = {"ensemble.members=1 reduction.rank=3",
                                            IDENTICAL "reduction.rank=3"};
    static const char *const model_names[] = {"model=rom", "model=hrom", "reduction.force=fitted"};
    for (int i = 0; i < COUNT(ensembles) * COUNT(model_names); i++) {
        struct rig *full =
            rig_open(NULL, "nlld", SMALL "time.step=0.002 model=fom %s", ensembles[i % 2]);
        struct rig *reduced =
            rig_open(NULL, "nlld", SMALL "time.step=0.002 eim.every_steps=2 %s %s",
                     ensembles[i % 2], model_names[i / 2]);
        rig_advance(full, 200);
        rig_advance(reduced, 200);
        assert_below(gap_between(rig_particles(reduced), rig_particles(full)), 1e-3);
        rig_close(full);
        rig_close(reduced);
    }
}

enum { ROWS = 11, RANK = 3, SIZE = ROWS * RANK };

/* out += scale a b, with b of RANK columns */
static void add_product(double *out, double scale, const double *a, int columns, const double *b,
                        int stride)
{
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, ROWS, RANK, columns, scale, a, ROWS, b,
                stride, 1, out, ROWS);
}

static void overlap_of(double *out, const double *a, const double *b, int columns)
{
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, columns, columns, ROWS, 1, a, ROWS, b,
                ROWS, 0, out, columns);
}

/* out = a - share basis basis^T a */
static void project(double *out, const double *a, const double *basis, double share)
{
    double along[RANK * RANK];
    overlap_of(along, basis, a, RANK);
    memcpy(out, a, SIZE * sizeof *out);
    add_product(out, -share, basis, RANK, along, RANK);
}

/* The paper's definition, with the full ROWS x ROWS Cayley transform. */
static void cayley(double *out, const double *basis, const double *tangent)
{
    double z[SIZE], system[ROWS * ROWS] = {0};
    lapack_int pivots[ROWS];
    project(z, tangent, basis, 0.5);
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j < ROWS; j++)
            for (int k = 0; k < SIZE; k += ROWS)
                system[i + ROWS * j] += (z[i + k] * basis[j + k] - basis[i + k] * z[j + k]) / 2;
    memcpy(out, basis, SIZE * sizeof *out);
    add_product(out, 1, system, ROWS, basis, ROWS);
    for (int e = 0; e < ROWS * ROWS; e++) system[e] = (e % (ROWS + 1) == 0) - system[e];
    assert_int_equal(LAPACKE_dgesv(LAPACK_COL_MAJOR, ROWS, RANK, system, ROWS, pivots, out, ROWS),
                     0);
}

static struct matrix tall(double *data) { return packed_matrix(data, ROWS, RANK); }

static void check_geometry(uint64_t seed)
{
    double frame[3][SIZE], reflectors[RANK], entries[9 * RANK * RANK], space[10 * RANK * RANK],
        *work = space;
    for (int e = 0; e < 3 * SIZE; e++)
        frame[e / SIZE][e % SIZE] = uniform(seed, STREAM_DESIGN, (uint64_t)e) - 0.5;
    double *basis = frame[0], parts[2][SIZE];
    LAPACKE_dgeqrf(LAPACK_COL_MAJOR, ROWS, RANK, basis, ROWS, reflectors);
    LAPACKE_dorgqr(LAPACK_COL_MAJOR, ROWS, RANK, RANK, basis, ROWS, reflectors);
    overlap_of(entries, basis, basis, 3 * RANK);
    const int64_t n = RANK;
    const struct matrix overlap = packed_matrix(entries, 3 * n, 3 * n);
    const struct frame f = frame_of(overlap, n, 2, &work);
    const struct tangent found = tangent_take(&work, n);
    retract_first(&f);
    inverse_tangent(&f, &found);

    double velocity[SIZE] = {0}, moved[SIZE], rate[SIZE], ends[2][SIZE], tangent[SIZE];
    add_product(velocity, 1, basis, RANK, found.skew.data, RANK);
    for (int r = 0; r < 2; r++) {
        project(parts[r], frame[r + 1], basis, 1);
        add_product(velocity, 1, parts[r], RANK, found.part[r].data, RANK);
    }
    cayley(moved, basis, parts[0]);
    project(rate, frame[2], moved, 1);
    const double h = 1e-5;
    for (int side = 0; side < 2; side++) {
        for (int e = 0; e < SIZE; e++) tangent[e] = parts[0][e] + (side ? h : -h) * velocity[e];
        cayley(ends[side], basis, tangent);
    }
    for (int e = 0; e < SIZE; e++) assert_near((ends[1][e] - ends[0][e]) / (2 * h), rate[e], 1e-9);

    for (int e = 0; e < SIZE; e++) tangent[e] = (parts[0][e] + velocity[e]) / 2;
    cayley(ends[1], basis, tangent);
    for (int rates = 1; rates <= 2; rates++) {
        double factor[3 * RANK * RANK], got[SIZE] = {0};
        cayley_retraction(
            &(struct retract_args){overlap, {factor, (rates + 1) * n, 3 * n, n, REPLICATED}},
            space);
        add_product(got, 1, basis, (rates + 1) * RANK, factor, 3 * RANK);
        assert_below(gap_between(tall(got), tall(rates == 1 ? moved : ends[1])), 1e-14);
    }
}

TEST(retraction_is_cayleys_and_inverse_tangent_matches_finite_differences)
{
    for (uint64_t seed = 0; seed < 10; seed++) check_geometry(seed);
}

TEST(restoring_orthogonality_keeps_the_state)
{
    struct rig *rig = rig_open(NULL, "nlld", SMALL "reduction.rank=3");
    struct backend *backend = rig->context.problem.backend;
    const struct state *state = lowrank_state(rig->model);
    const struct matrix overlap = arena_matrix(&rig->context.arena, 3, 3);
    for (int i = 0; i < state->basis.rows; i++)
        AT(state->basis, i, 1) += 1e-3 * (AT(state->basis, i, 0) + AT(state->basis, i, 2));
    const struct matrix before = rig_particles(rig);
    RUN(backend, gram, .left = state->basis, .right = state->basis, .out = overlap);
    RUN(backend, reorthonormalise, .overlap = overlap, .basis = state->basis, .y = state->y,
        .w = state->w);
    assert_below(orthogonality_defect(rig), 1e-14);
    assert_below(gap_between(rig_particles(rig), before), 1e-14);
    rig_close(rig);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_integrators_are_of_second_order),
        cmocka_unit_test(reusing_a_stage_changes_rom_at_second_order),
        cmocka_unit_test(reusing_a_stage_repeats_the_error_of_the_eim),
        cmocka_unit_test(reusing_a_stage_changes_a_run_less_than_sampling_does),
        cmocka_unit_test(basis_stays_orthonormal),
        cmocka_unit_test(one_member_and_identical_members_follow_the_full_model),
        cmocka_unit_test(retraction_is_cayleys_and_inverse_tangent_matches_finite_differences),
        cmocka_unit_test(restoring_orthogonality_keeps_the_state),
    };
    return run_program(tests, COUNT(tests), count, words);
}
