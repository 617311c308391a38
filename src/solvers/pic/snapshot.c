/* A member's particles and field, as the records of a snapshot. */
#include "moments.h"
#include "particle_set.h"
#include "shared/pic/mesh.h"

/* The columns of the particles on the host. */
enum { POSITION, VELOCITY, CROSSINGS, COLUMNS };

/* openPMD-viewer divides a momentum by m c in SI units, and leaves other records as they are, so
 * the velocity has a record of its own. */
static void put_motion(const struct snapshot_writer *writer, struct named_array array, double *v,
                       double mass, bool has_units)
{
    const bool are_alike = mass == 1 && !has_units;
    struct named_array velocity = {array.species, "velocity/x", VELOCITIES, array.count,
                                   .values = v},
                       momentum = {array.species, "momentum/x", MOMENTA, array.count, .values = v};
    if (are_alike) momentum.same_as = velocity.name;
    writer->put(writer, &velocity);
    for (int64_t i = 0; i < array.count; i++) v[i] *= mass;
    writer->put(writer, &momentum);
}

static void put_species(const struct problem *problem, int64_t member,
                        const struct species *species, struct matrix own, const double *weights,
                        const struct snapshot_writer *writer)
{
    const char *name = species->name;
    const int64_t count = own.rows;
    const double mass = expression_of(species->mass, problem->ensemble, member),
                 charge = expression_of(species->charge, problem->ensemble, member),
                 weight = cell_width(problem, member) * -mesh_of(problem)->sources.charge;
    const struct named_array arrays[] = {
        {name, "position/x", LENGTHS, count, .values = &AT(own, 0, POSITION)},
        {name, "positionOffset/x", LENGTHS, count, .constant = 0},
        {name, "crossings", NUMBERS, count, .values = &AT(own, 0, CROSSINGS)},
        {name, "mass", MASSES, count, .constant = mass},
        {name, "charge", CHARGES, count, .constant = charge},
        {name, "weighting", NUMBERS_PER_AREA, count, weights, .constant = weight}};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) writer->put(writer, &arrays[i]);
    put_motion(writer, arrays[0], &AT(own, 0, VELOCITY), mass, problem->plasma->units.density > 0);
}

static void put_field(const struct problem *problem, int64_t member, struct matrix state,
                      const struct snapshot_writer *writer, struct arena *arena)
{
    const struct mesh *mesh = mesh_of(problem);
    const struct matrix host = arena_host_matrix(arena, field_size(mesh), 2);
    const struct fields fields = fields_create(arena, mesh, 1, 0);
    const struct coupling *couplings =
        couplings_create(arena, problem, ensemble_slice(problem->ensemble, member, 1));
    deposit_and_solve(problem, (struct particles){columns_of(state, 0, 1), columns_of(state, 1, 1),
                                                  fields, couplings});
    download(problem->backend, host.data, fields.field, host.rows, sizeof(double));
    if (!arena_ready(arena)) return;
    field_at_points(problem, member, host.data, &AT(host, 0, 1));
    writer->put(writer,
                &(struct named_array){NULL, "E/x", FIELDS, problem->discretisation->field_points,
                                      &AT(host, 0, 1),
                                      .spacing = cell_width(problem, member) / mesh->degree});
}

void pic_snapshot(const struct problem *problem, int64_t member, struct matrix state,
                  const struct snapshot_writer *writer)
{
    const struct pic *pic = pic_of(problem);
    const double width = cell_width(problem, member), cells = pic->mesh.cells;
    struct arena arena = {.backend = problem->backend};
    const struct matrix host = arena_host_matrix(&arena, pic->mesh.total, COLUMNS);
    double *weights = pic->weighted ? arena_host(&arena, pic->mesh.total, sizeof *weights) : NULL;
    put_field(problem, member, state, writer, &arena);
    if (weights) real_weights(problem, member, weights);
    download_states(problem, host, state);
    for (int64_t i = 0; arena_ready(&arena) && i < host.rows; i++) {
        AT(host, i, CROSSINGS) = floor(AT(host, i, POSITION) / cells);
        AT(host, i, POSITION) = width * (AT(host, i, POSITION) - cells * AT(host, i, CROSSINGS));
        AT(host, i, VELOCITY) *= width;
    }
    int64_t first = 0;
    for (int k = 0; arena_ready(&arena) && k < problem->plasma->species_count; k++) {
        put_species(problem, member, &problem->plasma->species[k],
                    rows_of(host, first, pic->species_particles[k]),
                    weights ? weights + first : NULL, writer);
        first += pic->species_particles[k];
    }
    arena_free(&arena);
}
