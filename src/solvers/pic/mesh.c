/* The mesh, and the fields on it. */
#include "shared/pic/mesh.h"
#include "pic.h"

/* Each process holds whole blocks of particles, so at most this many processes can divide them. */
enum { MAX_BLOCKS = 4096 };

struct mesh mesh_create(int64_t cells, int64_t degree, int64_t particles)
{
    int span = 1;
    while (span < cells) span *= 2;
    /* The fixed-point scales keep every charge moment below 2^63, even with all particles in one
     * cell. The entries of a unit vector sum to sqrt(particles) at most. */
    const double bits = ceil(log2((double)particles));
    return (struct mesh){
        .cells = (int)cells,
        .degree = (int)degree,
        .mask = span - 1,
        .stride = (int)max64(span, 64), /* what eight AVX-512 registers hold */
        .particles = particles,
        .total = particles,
        .block =
            ceil_div(max64(min64(max64(64, particles / 16), 1024), ceil_div(particles, MAX_BLOCKS)),
                     ROW_PADDING) *
            ROW_PADDING,
        .per_cell = 1.0 / (double)cells,
        .sources = {.charge = -(double)cells / (double)particles, .background = 1},
        .offset_scale = exp2(fmin(38, 62 - bits)),
        .basis_scale = exp2(fmin(50, 62 - ceil(bits / 2))),
    };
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
