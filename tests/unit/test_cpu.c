/* The cpu back end: each instruction set against the reference, and the same bits on any threads.
 */
#include "selftest/definitions.h"
#include "shared/dense/pivoting.h"
#include "shared/philox.h"
#include "shared/pic/mesh.h"
#include "solvers/pic/particle_set.h"
#include "support.h"

void cpu_install_emulated(struct operations *ops);

/* This processor's instruction sets, then the emulated AVX-512, then the reference if wanted. */
static struct backend *nth_backend(int index, bool with_reference)
{
    if (cpu_isa(index)) return cpu_create(cpu_isa(index), 2);
    if (!cpu_isa(index - 1)) return with_reference && cpu_isa(index - 2) ? ref_create() : NULL;
    struct backend *backend = cpu_create("portable", 2);
    cpu_install_emulated(&backend->ops);
    backend->isa = "emulated avx512";
    return backend;
}

TEST(each_instruction_set_agrees_with_the_reference)
{
    static const struct shape shapes[] = {
        /* particles, members, rank, cells, degree */
        {1, 1, 1, 4, 1},      {33, 5, 2, 50, 1},     {1000, 9, 3, 64, 1},   {4097, 37, 4, 64, 2},
        {9001, 3, 3, 256, 1}, {1000, 140, 5, 7, 3},  {9001, 7, 2, 1000, 3}, {4097, 11, 1, 5000, 1},
        {257, 70, 16, 32, 1}, {40, 2500, 3, 100, 2},
    };
    struct backend *backend;
    for (int b = 0; (backend = nth_backend(b, false)); b++) {
        for (int i = 0; i < COUNT(shapes); i++) assert_operations_agree(backend, shapes[i]);
        for (int degree = 1; degree <= 3; degree++)
            assert_models_agree(backend, (struct shape){1500, 7, 3, 50, degree});
        backend->ops.destroy(backend);
    }
}

/* The last sizes have lanes whose shifts lie far apart, and a member that the threads divide. */
TEST(each_instruction_set_agrees_on_the_grid)
{
    static const int sizes[][3] = {
        {32, 128, 3}, {9, 77, 2}, {50, 301, 1}, {301, 64, 2}, {66, 600, 3}};
    struct backend *backend;
    for (int b = 0; (backend = nth_backend(b, false)); b++) {
        for (int i = 0; i < COUNT(sizes); i++)
            assert_grids_agree(backend, sizes[i][0], sizes[i][1], sizes[i][2]);
        assert_collisions_agree(backend, 11, 77, 3);
        assert_collisions_agree(backend, 20, 450, 1); /* which threads share */
        backend->ops.destroy(backend);
    }
}

static struct operations sound;

/* Each of these is wrong by one part in a billion, in one entry. */
static void faulty_retract(struct backend *backend, const struct retract_args *a)
{
    sound.retract(backend, a);
    AT(a->factor, a->factor.rows - 1, 0) += 1e-9;
}

static void faulty_reorthonormalise(struct backend *backend, const struct reorthonormalise_args *a)
{
    sound.reorthonormalise(backend, a);
    AT(a->w, 0, 0) += 1e-9;
}

static void faulty_svd(struct backend *backend, const struct svd_args *a)
{
    sound.svd(backend, a);
    a->values[0] += 1e-9;
}

/* The cpu back end takes these three from the reference, so only their definitions can tell. */
TEST(definitions_tell_a_sound_operation_from_a_faulty_one)
{
    static double (*const residuals[])(struct backend *, int64_t) = {
        retract_residual, reorthonormalise_residual, svd_residual};
    struct backend *backend = ref_create();
    sound = backend->ops;
    for (int64_t rank = 1; rank <= MAX_RANK; rank++)
        for (int i = 0; i < COUNT(residuals); i++) {
            backend->ops = sound;
            assert_below(residuals[i](backend, rank), 1e-14);
            backend->ops.retract = faulty_retract;
            backend->ops.reorthonormalise = faulty_reorthonormalise;
            backend->ops.svd = faulty_svd;
            assert_between(residuals[i](backend, rank), 1e-10, 1e-7);
        }
    backend->ops.destroy(backend);
}

TEST(threads_and_observing_leave_the_bits_alone)
{
    static const char *const runs[] = {
        "model=fom ensemble.members=[7,1]",
        "model=fom ensemble.members=1 mesh.degree=2",
        "model=rom",
        "model=hrom",
        "ensemble.members=2500",
        "adapt.enabled=true adapt.indicator=linearised eim.oversampling=1",
        "ensemble.members=2500 reduction.force=fitted",
        "ensemble.members=400 reduction.reuse_stage=true",
        "ensemble.members=400 reduction.reuse_stage=true reduction.force=fitted",
    };
    static const int threads[] = {1, 2, 5};
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *rigs[3];
        for (int t = 0; t < 3; t++) {
            rigs[t] = rig_open(cpu_create(NULL, threads[t]), "nlld",
                               SMALL "plasma.particles=21000 time.step=0.02 %s", runs[i]);
            for (int done = 0; done < 6; done += 3 - t) rig_advance(rigs[t], 3 - t);
            const struct matrix table = rigs[t]->table;
            assert_memory_equal(table.data, rigs[0]->table.data,
                                (size_t)(table.rows * table.columns) * sizeof(double));
        }
        for (int t = 0; t < 3; t++) rig_close(rigs[t]);
    }
}

/* The pivot operation finds the residuals of many narrow rows again in each pass, while the pass
 * operation stores them. */
TEST(pivoting_many_rows_gives_the_bits_of_single_passes)
{
    enum { ROWS = 33001 };
    struct backend *backend;
    for (int b = 0; (backend = nth_backend(b, false)); b++) {
        for (int width = 4; width <= 8; width += 2) {
            struct arena arena = {.backend = backend};
            int64_t chosen[2][8];
            struct pivot_args a = {arena_matrix(&arena, ROWS, width),
                                   arena_matrix(&arena, ROWS, width + 1),
                                   arena_matrix(&arena, ROWS, width),
                                   chosen[0],
                                   0,
                                   width};
            /* The last column is zero, so the last pivot is not found. */
            for (int64_t i = 0; i < (int64_t)ROWS * (width - 1); i++)
                AT(a.source, i % ROWS, i / ROWS) = uniform(1, STREAM_SHUFFLE, (uint64_t)i);
            RUN_WITH(backend, pivot, &a);
            const struct matrix wanted = a.coordinates;
            double *state = arena_host(&arena, (int64_t)pivot_doubles(&a), sizeof *state);
            a.coordinates = arena_matrix(&arena, ROWS, width);
            a.chosen = chosen[1];
            for (int pass = 0; pass <= width; pass++) {
                RUN(backend, project, a, state, pass);
                if (pass < width) pivot_choose(&a, pivot_state_of(&a, state), pass);
            }
            assert_memory_equal(chosen[0], chosen[1], (size_t)width * sizeof **chosen);
            assert_int_equal(chosen[0][width - 1], -1);
            assert_near(gap_between(a.coordinates, wanted), 0, 0);
            arena_free(&arena);
        }
        backend->ops.destroy(backend);
    }
}

/* All particles at one place, where the charge moments are known by hand. */
static void check_crowd(struct backend *backend, int cells, double x, int cell, double offset)
{
    const int64_t count = 3 * 4096 + 5;
    const struct mesh mesh = mesh_create(cells, 2, count);
    struct arena arena = {.backend = backend};
    const struct particles crowd = {arena_matrix(&arena, count, 1), arena_matrix(&arena, count, 1),
                                    fields_create(&arena, &mesh, 1, 0), NULL};
    fill_matrix(&arena, crowd.x, x, x);
    RUN(backend, push, .mesh = mesh, .particles = crowd, .steps = 1);
    for (int j = 0; j <= 2; j++)
        assert_near(moment_at(&mesh, crowd.fields.moments, j, cell) / (double)count, pow(offset, j),
                    1e-11);
    arena_free(&arena);
}

TEST(particles_at_edges_and_far_away_find_their_cell)
{
    struct backend *backend;
    for (int b = 0; (backend = nth_backend(b, true)); b++) {
        for (int cells = 49; cells <= 64; cells += 15) {
            check_crowd(backend, cells, -1e-17, cells - 1, 1);
            check_crowd(backend, cells, cells, 0, 0);
            check_crowd(backend, cells, -0.125, cells - 1, 0.875);
            check_crowd(backend, cells, 1e9 * cells + 3.25, 3, 0.25);
            check_crowd(backend, cells, -1e9 * cells, 0, 0);
        }
        backend->ops.destroy(backend);
    }
}

TEST(each_instruction_set_agrees_on_weighted_particles)
{
    /* Populations end inside tiles and vectors, and the meshes outgrow the copies and then the
     * pairs. */
    static const struct shape shapes[] = {
        {4, 1, 1, 4, 1},    {33, 5, 2, 50, 1},     {9001, 3, 3, 256, 1}, {4097, 37, 4, 64, 2},
        {1000, 9, 5, 7, 3}, {9001, 3, 2, 1000, 1}, {4097, 3, 1, 5000, 2}};
    struct backend *backend;
    for (int b = 0; (backend = nth_backend(b, false)); b++) {
        for (int i = 0; i < COUNT(shapes); i++)
            assert_weighted_operations_agree(backend, shapes[i]);
        for (int degree = 1; degree <= 3; degree++)
            assert_weighted_models_agree(backend, (struct shape){1500, 7, 3, 50, degree});
        backend->ops.destroy(backend);
    }
}

TEST(tables_load_the_particles_that_the_reference_solves_for)
{
    static const char *const plasmas[][2] = {
        {"tsi", ""},
        {"tsi", "plasma.loading=random"},
        {"tsi", "plasma.beams.0.drift=9"},
        {"tsi", "plasma.loading=lattice"},
        {"eight_parameters", ""},
        {"nlld", "parameters.alpha.max=0.999 plasma.periods=7"},
        {"ion_acoustic", "plasma.loading=hammersley"},
        {"kappa_landau", ""},
    };
    for (int i = 0; i < COUNT(plasmas); i++) {
        struct rig *rigs[2];
        for (int side = 0; side < 2; side++)
            rigs[side] =
                rig_open(side ? ref_create() : NULL, plasmas[i][0],
                         "model=fom ensemble.members=4 plasma.particles=10001 %s", plasmas[i][1]);
        print_message("# %s %s\n", plasmas[i][0], plasmas[i][1]);
        const struct matrix got = rig_particles(rigs[0]), wanted = rig_particles(rigs[1]);
        for (int half = 0; half < 2; half++) /* x, and then v, which has had half a kick */
            assert_below(gap_between(columns_of(got, 4 * (int64_t)half, 4),
                                     columns_of(wanted, 4 * (int64_t)half, 4)),
                         half ? 1e-12 : 1e-13);
        for (int side = 0; side < 2; side++) rig_close(rigs[side]);
    }
}

TEST(running_ahead_leaves_the_bits_alone)
{
    static const char *const runs[] = {"ensemble.members=[3,1]",
                                       "ensemble.members=1 mesh.degree=3 mesh.cells=50",
                                       "ensemble.members=[3,1] plasma.loading=lattice",
                                       "ensemble.members=1 plasma.particles=3001"};
    enum { INTERVALS = 4 };
    struct backend *backend;
    for (int i = 0; i < COUNT(runs); i++)
        for (int b = 0; (backend = nth_backend(b, false)); b++) {
            struct rig *rigs[2];
            for (int side = 0; side < 2; side++)
                rigs[side] = rig_open(side ? nth_backend(b, false) : backend, "nlld",
                                      SMALL "model=fom plasma.particles=21003 %s", runs[i]);
            struct model *ahead = rigs[0]->model;
            const int64_t period = ahead->problem.schedule->output_steps;
            assert_true(ahead->max_intervals >= INTERVALS);
            ahead->type->run_ahead(ahead, INTERVALS);
            for (int k = 0; k < INTERVALS; k++) {
                const struct matrix wanted = rig_advance(rigs[1], period);
                ahead->step += period;
                model_observe(ahead, rigs[0]->table);
                assert_memory_equal(rigs[0]->table.data, wanted.data,
                                    (size_t)(wanted.rows * wanted.columns) * sizeof(double));
            }
            for (int side = 0; side < 2; side++) rig_close(rigs[side]);
        }
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_instruction_set_agrees_with_the_reference),
        cmocka_unit_test(each_instruction_set_agrees_on_the_grid),
        cmocka_unit_test(definitions_tell_a_sound_operation_from_a_faulty_one),
        cmocka_unit_test(threads_and_observing_leave_the_bits_alone),
        cmocka_unit_test(pivoting_many_rows_gives_the_bits_of_single_passes),
        cmocka_unit_test(particles_at_edges_and_far_away_find_their_cell),
        cmocka_unit_test(each_instruction_set_agrees_on_weighted_particles),
        cmocka_unit_test(tables_load_the_particles_that_the_reference_solves_for),
        cmocka_unit_test(running_ahead_leaves_the_bits_alone),
    };
    return run_program(tests, COUNT(tests), count, words);
}
