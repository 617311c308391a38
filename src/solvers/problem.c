#include "problem.h"

#include "shared/pic/mesh.h"
#include "solvers/pic/drive.h"
#include "solvers/pic/populations.h"

/* Each process holds whole blocks of particles, so at most this many processes can divide them. */
enum { MAX_BLOCKS = 4096 };

struct mesh mesh_create(const struct plasma *plasma, int64_t particles)
{
    const int cells = (int)plasma->grid.cells;
    int span = 1;
    while (span < cells) span *= 2;
    /* The fixed-point scales keep every charge moment below 2^63, even with all particles in one
     * cell. The entries of a unit vector sum to sqrt(particles) at most. */
    const double bits = ceil(log2((double)particles));
    return (struct mesh){
        .cells = cells,
        .degree = (int)plasma->grid.degree,
        .mask = span - 1,
        .stride = (int)max64(span, 64), /* what eight AVX-512 registers hold */
        .particles = particles,
        .total = particles,
        .block =
            ceil_div(max64(min64(max64(64, particles / 16), 1024), ceil_div(particles, MAX_BLOCKS)),
                     ROW_PADDING) *
            ROW_PADDING,
        .per_cell = 1.0 / cells,
        .sources = {.charge = -cells / (double)particles, .background = 1},
        .populations.count = plasma->population_count,
        .offset_scale = exp2(fmin(38, 62 - bits)),
        .basis_scale = exp2(fmin(50, 62 - ceil(bits / 2))),
    };
}

void problem_prepare(struct arena *arena, struct problem *problem)
{
    const struct plasma *plasma = problem->plasma;
    if (plasma->grid.wavenumber.kind == FORMULAIC) {
        double *widths = arena_host(arena, problem->ensemble.count, sizeof *widths);
        for (int64_t s = 0; widths && s < problem->ensemble.count; s++)
            widths[s] = grid_cell_width(&plasma->grid, problem->ensemble, s);
        problem->widths = widths;
    }
    if (plasma->wave_count) {
        const struct matrix host =
            arena_host_matrix(arena, field_size(&problem->mesh), 2 * (int64_t)plasma->wave_count);
        double *shapes = arena_backend(arena, host.rows * host.columns, sizeof *shapes);
        if (arena_ready(arena)) {
            drive_shapes(problem, host);
            upload(arena->backend, shapes, host.data, host.rows * host.columns, sizeof *shapes);
        }
        problem->drive_shapes = shapes;
    }
    if (plasma->population_count) populations_prepare(arena, problem);
}

struct matrix particle_matrix(struct arena *arena, const struct problem *problem, int64_t columns)
{
    struct matrix m = arena_matrix(arena, problem->mesh.particles, columns);
    m.distribution = OVER_STATES;
    return m;
}

void join_particles(const struct problem *problem, struct matrix host)
{
    if (divides_particles(problem))
        all_gather(problem->comm, host, problem->mesh.first, problem->mesh.particles);
}

void download_particles(const struct problem *problem, struct matrix host, struct matrix m)
{
    download_matrix(problem->backend, rows_of(host, problem->mesh.first, m.rows), m);
    join_particles(problem, columns_of(host, 0, m.columns));
}

struct fields fields_create(struct arena *arena, const struct mesh *mesh, int64_t members,
                            int64_t basis_columns)
{
    struct fields fields = {0};
    fields.moments = arena_backend(
        arena, members, (size_t)moments_size(mesh, basis_columns) * sizeof *fields.moments);
    fields.field = arena_backend(arena, members, (size_t)field_size(mesh) * sizeof *fields.field);
    return fields;
}
