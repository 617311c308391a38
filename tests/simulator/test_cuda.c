/* The CUDA back end against the reference. `make test` links this with the simulator, whose race
 * check is always on, and `make test-gpu` with NVIDIA's libraries. */
#include "cuda/host.h"
#include "edges.h"
#include "models/full.h"
#include "shared/philox.h"
#include "shared/pic/mesh.h"

#include <dlfcn.h>

static struct backend *device(void) { return picrom_cuda_plugin.create(0, 1); }

static const char *const product_paths[] = {"fused", "cublas"};

static struct backend *device_with(const char *products)
{
    setenv("PICROM_CUDA_PRODUCTS", products, 1);
    struct backend *backend = device();
    unsetenv("PICROM_CUDA_PRODUCTS");
    return backend;
}

TEST(operations_agree_at_awkward_sizes)
{
    /* particles, members, rank, cells, degree */
    static const struct shape shapes[] = {
        {1, 1, 1, 4, 1},     {33, 5, 2, 50, 1},    {1000, 9, 3, 64, 1}, {4097, 5, 2, 64, 2},
        {4097, 3, 1, 50, 1}, {1000, 35, 5, 50, 3}, {17001, 2, 1, 8, 1},
    };
    for (int path = 0; path < COUNT(product_paths); path++) {
        struct backend *backend = device_with(product_paths[path]);
        for (int i = 0; i < COUNT(shapes); i++) assert_operations_agree(backend, shapes[i]);
        backend->ops.destroy(backend);
    }
}

/* The mesh, the members and the rank, in that order, each outgrow a block's shared memory. */
TEST(operations_agree_beyond_shared_memory)
{
    static const struct shape shapes[] = {
        {1000, 3, 2, 9000, 1}, {33, 3, 2, 2000, 3}, {1, 1200, 2, 4, 1}, {33, 70, MAX_RANK, 8, 1}};
    struct backend *backend = device();
    for (int i = 0; i < COUNT(shapes); i++) assert_operations_agree(backend, shapes[i]);
    backend->ops.destroy(backend);
}

/* On the usual mesh, the kernels that gather have a variant for each of a few widths of a row. */
TEST(operations_agree_at_each_width_of_a_row)
{
    static const int ranks[] = {4, 5, 8, 11, 16};
    struct backend *backend = device();
    for (int i = 0; i < COUNT(ranks); i++)
        assert_operations_agree(backend, (struct shape){40, 2 * ranks[i] + 1, ranks[i], 8, 1});
    backend->ops.destroy(backend);
}

TEST(operations_agree_at_every_rank)
{
    for (int path = 0; path < COUNT(product_paths); path++) {
        struct backend *backend = device_with(product_paths[path]);
        for (int rank = 1; rank <= 16; rank++)
            assert_operations_agree(backend, (struct shape){rank % 3 ? 33 : 531, 2 * rank + 3, rank,
                                                            path ? 50 : 64, 1});
        backend->ops.destroy(backend);
    }
}

TEST(short_runs_agree)
{
    for (int path = 0; path < COUNT(product_paths); path++) {
        struct backend *backend = device_with(product_paths[path]);
        assert_models_agree(backend, (struct shape){1100, 5, 2, 50, 1});
        assert_models_agree(backend, (struct shape){300, 4, 3, 6, 3});
        backend->ops.destroy(backend);
    }
}

TEST(every_option_agrees_with_the_cpu)
{
    static const char *const runs[] = {
        "reduction.weights=uniform reduction.samples=5 eim.harmonics=all mesh.cells=6",
        "reduction.samples=all eim.samples=all eim.harmonics=2",
        "reduction.force=fitted ensemble.members=289",
        "reduction.reuse_stage=true eim.harmonics=1",
        "reduction.reuse_stage=true reduction.force=fitted ensemble.members=289",
        "ensemble.members=8281 eim.harmonics=1", /* ties between distant blocks of members */
        "eim.candidates=all plasma.particles=8500 eim.harmonics=1 eim.oversampling=2",
        "preset=paper adapt.enabled=true adapt.c1=1 adapt.c2=1 mesh.cells=4 mesh.degree=2",
        "adapt.enabled=true adapt.samples=all adapt.c1=1 adapt.add=2 eim.harmonics=1",
        "reduction.rank=auto reduction.force=auto tolerance=1e-5 adapt.every_steps=1",
        "model=rom adapt.enabled=true reduction.rank=5 adapt.drop_below=1e-3",
        "model=rom plasma.loading=random parameters.alpha.max=0.46 parameters.sigma.max=0.96",
    };
    for (int i = 0; i < COUNT(runs); i++) {
        struct rig *cpu =
            rig_open(NULL, "nlld", SMALL "reduction.force=eim plasma.particles=300 %s", runs[i]);
        struct rig *cuda = rig_open(device(), "nlld",
                                    SMALL "reduction.force=eim plasma.particles=300 %s", runs[i]);
        for (int stop = 0; stop < 2; stop++)
            assert_below(gap_between(rig_advance(cuda, 2), rig_advance(cpu, 2)), 1e-8);
        assert_below(gap_between(rig_particles(cuda), rig_particles(cpu)), 1e-8);
        rig_close(cpu);
        rig_close(cuda);
    }
}

/* Full slices of offsets of exactly 1 are the most that a block's 32-bit words must hold. The
 * larger meshes leave room for only four copies of the words, and for one. */
TEST(a_crowd_in_one_cell_does_not_overflow)
{
    static const int meshes[] = {50, 1000, 4000};
    const int64_t count = LARGEST_DEPOSIT_SLICE, members = DEPOSIT_BLOCKS;
    struct arena arena = {.backend = device()};
    cuda_of(arena.backend)->processors = 1; /* so that slices are as large as they get */
    for (int i = 0; i < 2 * COUNT(meshes); i++) {
        const struct mesh mesh = mesh_create(meshes[i / 2], 1, count);
        const struct particles crowd = {arena_matrix(&arena, count, members),
                                        arena_matrix(&arena, count, members),
                                        fields_create(&arena, &mesh, members, 0), NULL};
        const bool on_edge = i % 2;
        const double x = on_edge ? -1e-17 : -0x1p-38;
        const uint64_t *last_cell = crowd.fields.moments + mesh.cells - 1;
        uint64_t particles = 0, offsets = 0;
        fill_matrix(&arena, crowd.x, x, x);
        RUN(arena.backend, push, .mesh = mesh, .particles = crowd, .steps = 1);
        download(arena.backend, &particles, last_cell, 1, sizeof particles);
        download(arena.backend, &offsets, last_cell + mesh.stride, 1, sizeof offsets);
        assert_int_equal(particles, count);
        assert_int_equal(offsets, (count << 38) - (on_edge ? 0 : count));
    }
    arena_free(&arena);
    arena.backend->ops.destroy(arena.backend);
}

TEST(the_svd_of_one_column_is_its_norm)
{
    struct arena arena = {.backend = device()};
    const struct matrix column = arena_matrix(&arena, 3, 1), out = arena_matrix(&arena, 2, 1);
    double found[2] = {0};
    upload(arena.backend, column.data, (const double[]){2, -3, 6}, 3, sizeof(double));
    RUN(arena.backend, svd, .a = column, .right = rows_of(out, 1, 1), .values = out.data);
    download(arena.backend, found, out.data, 2, sizeof *found);
    assert_near(found[0], 7, 0);
    assert_near(fabs(found[1]), 1, 0);
    arena_free(&arena);
    arena.backend->ops.destroy(arena.backend);
}

TEST(edge_cases_are_right)
{
    assert_box_edges_are_right(device);
    assert_far_travel_is_right(device, 100);
    assert_crowds_are_right(device, 2 * PARTICLES_PER_COPY + 1);
    assert_degenerate_ensembles_are_right(device);
}

#define REAL(function) ((__typeof__(&(function)))dlsym(library, #function))

/* The host generator runs without a GPU, and gives the device's numbers. */
TEST(philox_is_curands)
{
    enum { WORDS = 4 * 70000 };
    static unsigned words[WORDS];
    const uint64_t seed = 0x123456789abcd;
    char name[32];
    snprintf(name, sizeof name, "libcurand.so.%d", CURAND_VER_MAJOR);
    void *library = dlopen(name, RTLD_NOW);
    curandGenerator_t generator;
    assert_non_null(library);
    assert_int_equal(REAL(curandCreateGeneratorHost)(&generator, CURAND_RNG_PSEUDO_PHILOX4_32_10),
                     0);
    assert_int_equal(REAL(curandSetGeneratorOrdering)(generator, CURAND_ORDERING_PSEUDO_LEGACY), 0);
    assert_int_equal(REAL(curandSetPseudoRandomGeneratorSeed)(generator, seed), 0);
    assert_int_equal(REAL(curandGenerate)(generator, words, WORDS), 0);
    for (uint64_t i = 0; i < WORDS; i++)
        assert_int_equal(words[i], philox(seed, STREAM_LOADING, i / 4).word[i % 4]);
    /* Loading draws part by part, from any particle on. */
    const uint64_t first = 3000000001;
    assert_int_equal(REAL(curandSetGeneratorOffset)(generator, 4 * first), 0);
    assert_int_equal(REAL(curandGenerate)(generator, words, WORDS), 0);
    for (uint64_t i = 0; i < WORDS; i++)
        assert_int_equal(words[i], philox(seed, STREAM_LOADING, first + i / 4).word[i % 4]);
    REAL(curandDestroyGenerator)(generator);
}

enum { INTERVALS = 3, INTERVAL_STEPS = 2 };

/* Traces, and checks each time against single steps, which go through the device's memory. */
static void assert_trace_is_stepwise(const char *changes, int64_t cached_members)
{
    struct rig *stepwise = rig_open(device(), "nlld", SMALL "model=fom %s", changes),
               *rig = rig_open(device(), "nlld", SMALL "model=fom %s", changes);
    struct backend *backend = rig->context.problem.backend;
    const struct particle_set *set = particle_set_of(full_batch(rig->model)),
                              *other = particle_set_of(full_batch(stepwise->model));
    const struct mesh mesh = *mesh_of(&rig->model->problem);
    const int64_t members = set->sums.rows, size = field_size(&mesh),
                  rows = (INTERVALS - 1) * members;
    const struct matrix sums = arena_matrix(&rig->context.arena, rows, SUMS),
                        fields = packed_matrix(
                            arena_backend(&rig->context.arena, size * rows, sizeof(double)), size,
                            rows);
    struct particles driven = set->particles;
    driven.fields.drive = drive_at(&set->drive, 1, (int64_t)INTERVALS * INTERVAL_STEPS);
    ((struct cuda *)backend)->processors = 1;
    ((struct cuda *)backend)->cached_particles = cached_members * mesh.particles;
    RUN(backend, trace, {mesh, driven, 0.05, 0.05, INTERVAL_STEPS}, INTERVALS, set->lag,
        fields.data, sums);
    for (int64_t row = 0; row < rows; row += members) {
        for (int step = 0; step < INTERVAL_STEPS; step++) rig_advance(stepwise, 1);
        assert_near(gap_between(rig_fetch(rig, rows_of(sums, row, members)),
                                particle_set_measure(other, 0, members, (struct measure_args){0})),
                    0, 0);
        assert_near(gap_between(rig_fetch(rig, columns_of(fields, row, members)),
                                rig_fetch(stepwise, packed_matrix(other->particles.fields.field,
                                                                  size, members))),
                    0, 0);
    }
    assert_near(gap_between(rig_advance(rig, 0), rig_advance(stepwise, INTERVAL_STEPS)), 0, 0);
    assert_near(gap_between(rig_particles(rig), rig_particles(stepwise)), 0, 0);
    rig_close(stepwise);
    rig_close(rig);
}

/* Three populations of weighted particles, whose couplings differ between the members. */
#define IONS                                                                                       \
    "plasma={\"wavenumber\":0.5,\"particles\":2000,\"species\":["                                  \
    "{\"perturbations\":[{\"amplitude\":\"alpha\"}],"                                              \
    "\"beams\":[{\"fraction\":\"alpha\",\"spread\":\"sigma\"},{\"drift\":2,\"spread\":0.5}]},"     \
    "{\"name\":\"ions\",\"charge\":1,\"mass\":9,\"particles\":150,\"beams\":[{\"spread\":0.3}]}]}" \
    " "

TEST(resident_members_keep_their_bits)
{
    assert_trace_is_stepwise("plasma.particles=10240 ensemble.members=[1,2]", 0);
    assert_trace_is_stepwise("plasma.particles=4999 ensemble.members=[1,2] mesh.cells=50", 0);
    assert_trace_is_stepwise("plasma.particles=33 ensemble.members=[1,3] mesh.cells=200", 0);
    assert_trace_is_stepwise(IONS "plasma.species.1.particles=8240 ensemble.members=[1,2]", 0);
    assert_trace_is_stepwise(IONS "plasma.particles=301 ensemble.members=[2,1] mesh.cells=200", 0);
}

TEST(batches_of_members_keep_their_bits)
{
    assert_trace_is_stepwise("plasma.particles=700 ensemble.members=[1,5] mesh.degree=2", 0);
    assert_trace_is_stepwise("plasma.particles=700 ensemble.members=[1,5] plasma.loading=lattice",
                             2);
    assert_trace_is_stepwise("plasma.particles=700 ensemble.members=[3,1] "
                             "plasma.drive=[{\"amplitude\":\"alpha\",\"frequency\":1}]",
                             1);
}

TEST(weighted_particles_and_a_drive_agree)
{
    static const struct shape shapes[] = {{4, 1, 1, 4, 1},
                                          {4097, 3, 2, 50, 1},
                                          {2100, 3, 2, 64, 1},
                                          {1000, 9, 5, 50, 3},
                                          {1000, 3, 2, 9000, 1}};
    struct backend *backend = device();
    for (int i = 0; i < COUNT(shapes); i++) assert_weighted_operations_agree(backend, shapes[i]);
    assert_weighted_models_agree(backend, (struct shape){600, 5, 2, 16, 2});
    backend->ops.destroy(backend);
}

/* An argument, such as "*_agree*", runs only the tests that it matches. */
TEST(the_grid_agrees_on_the_chip_and_off_it)
{
    struct backend *backend = device();
    for (int off = 0; off < 2; off++) {
        if (off) ((struct cuda *)backend)->grid_shared_bytes = 0;
        assert_grids_agree(backend, 9, 61, 2);
        assert_grids_agree(backend, 36, 70, 1);
    }
    assert_collisions_agree(backend, 9, 61, 2);
    backend->ops.destroy(backend);
}

/* With more than the usual shared memory, and over more steps than one launch takes. */
TEST(a_resident_grid_keeps_its_bits)
{
    static const struct {
        int cells, velocities, steps;
    } sizes[] = {{64, 150, 1}, {8, 48, 70}};
    for (int i = 0; i < COUNT(sizes); i++) {
        struct rig *rigs[2];
        for (int off = 0; off < 2; off++) {
            struct backend *backend = device();
            if (off) ((struct cuda *)backend)->grid_shared_bytes = 0;
            rigs[off] = rig_open(backend, "landau", "solver=grid mesh.cells=%d mesh.velocities=%d",
                                 sizes[i].cells, sizes[i].velocities);
            rig_advance(rigs[off], sizes[i].steps);
        }
        assert_near(gap_between(rigs[0]->table, rigs[1]->table), 0, 0);
        for (int off = 0; off < 2; off++) rig_close(rigs[off]);
    }
}

int main(int count, char **words)
{
    if (count > 1) cmocka_set_test_filter(words[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(operations_agree_at_awkward_sizes),
        cmocka_unit_test(operations_agree_beyond_shared_memory),
        cmocka_unit_test(operations_agree_at_each_width_of_a_row),
        long_test(operations_agree_at_every_rank),
        cmocka_unit_test(short_runs_agree),
        long_test(every_option_agrees_with_the_cpu),
        cmocka_unit_test(a_crowd_in_one_cell_does_not_overflow),
        cmocka_unit_test(the_svd_of_one_column_is_its_norm),
        cmocka_unit_test(edge_cases_are_right),
        cmocka_unit_test(philox_is_curands),
        cmocka_unit_test(resident_members_keep_their_bits),
        cmocka_unit_test(batches_of_members_keep_their_bits),
        cmocka_unit_test(weighted_particles_and_a_drive_agree),
        cmocka_unit_test(the_grid_agrees_on_the_chip_and_off_it),
        cmocka_unit_test(a_resident_grid_keeps_its_bits),
    };
    return run_program(tests, COUNT(tests), count, words);
}
