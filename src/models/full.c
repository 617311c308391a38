#include "full.h"

#include "shared/pic/mesh.h"

/* Each member's field and sums, at the output times that it has run ahead over. */
struct traced {
    struct matrix fields, sums; /* a column and a row for each */
};

/* Processes that do not divide the particles divide the members. */
struct fom {
    struct model model;
    struct communicator *comm; /* NULL unless the processes divide the members */
    struct share own;
    struct particle_set particle_set;
    struct matrix pair; /* on the host: one member's x and v, for sending to other processes */
    struct traced traced, on_host; /* the same, unless the back end has memory of its own */
    int64_t first_traced,
        reached; /* the step of the first traced time, and that of the particles */
};

/* Beyond this many output times, a member's way from the memory to the cache hardly counts. */
enum { MAX_INTERVALS = 64 };

/* A trace has the sums of one species, and has no drive to take out of
 * its fields. It takes at most an eighth of the memory of the positions. */
static void prepare_trace(struct fom *fom)
{
    struct model *model = &fom->model;
    const struct problem *problem = &model->problem;
    const int64_t size = field_size(&problem->mesh),
                  intervals = min64(MAX_INTERVALS, problem->mesh.total / (8 * size));
    if (!problem->backend->ops.trace || problem->columns->species || problem->plasma->wave_count ||
        intervals < 2)
        return;
    model->most_intervals = intervals;
    const int64_t count = (intervals - 1) * fom->own.count;
    fom->traced = fom->on_host = (struct traced){arena_host_matrix(&model->arena, size, count),
                                                 arena_host_matrix(&model->arena, count, SUMS)};
    if (!problem->backend->own_memory) return;
    fom->traced.fields.data = arena_backend(&model->arena, size * count, sizeof(double));
    fom->traced.sums = arena_matrix(&model->arena, count, SUMS);
}

const struct particle_set *fom_particle_set(const struct model *model)
{
    return &((const struct fom *)model)->particle_set;
}

static void start(struct model *model)
{
    struct fom *fom = (struct fom *)model;
    const struct problem *problem = &model->problem;
    fom->comm = divides_particles(problem) ? NULL : problem->comm;
    fom->own = process_share(fom->comm, problem->ensemble.count, 1);
    fom->particle_set = particle_set_create(
        &model->arena, problem, ensemble_slice(problem->ensemble, fom->own.first, fom->own.count));
    if (fom->comm) fom->pair = arena_host_matrix(&model->arena, problem->mesh.particles, 2);
    prepare_trace(fom);
}

static void advance(struct model *model, int64_t steps)
{
    if (((struct fom *)model)->own.count)
        stormer_verlet(fom_particle_set(model), model->step, steps);
}

static void run_ahead(struct model *model, int64_t intervals)
{
    struct fom *fom = (struct fom *)model;
    const struct problem *problem = &model->problem;
    const struct schedule *s = problem->schedule;
    fom->first_traced = model->step + s->output_steps;
    fom->reached = model->step + intervals * s->output_steps;
    if (!fom->own.count) return;
    RUN(problem->backend, trace,
        {problem->mesh, fom->particle_set.particles, s->step, s->step, s->output_steps}, intervals,
        fom->particle_set.lag, fom->traced.fields.data, fom->traced.sums);
    if (!problem->backend->own_memory) return;
    const int64_t count = (intervals - 1) * fom->own.count;
    download(problem->backend, fom->on_host.fields.data, fom->traced.fields.data,
             count * fom->traced.fields.rows, sizeof(double));
    download_matrix(problem->backend, fom->on_host.sums, rows_of(fom->traced.sums, 0, count));
}

static void observe(struct model *model, struct matrix table)
{
    const struct fom *fom = (struct fom *)model;
    const struct share own = fom->own;
    if (own.count && model->step < fom->reached) {
        const int64_t row =
            (model->step - fom->first_traced) / model->problem.schedule->output_steps * own.count;
        observe_host_fields(&model->observer, columns_of(fom->on_host.fields, row, own.count),
                            rows_of(fom->on_host.sums, row, own.count), own.first, table);
    } else if (own.count) {
        const struct matrix sums = particle_set_sums(&fom->particle_set);
        observe_fields(&model->observer, particle_set_own_fields(&fom->particle_set), sums,
                       own.first, table);
    }
    all_gather(fom->comm, rows_of(table, 0, own.total), own.first, own.count);
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    const struct fom *fom = (struct fom *)model;
    struct backend *backend = model->problem.backend;
    const int64_t own = member - fom->own.first;
    const bool here = own >= 0 && own < fom->own.count;
    if (here) {
        copy_matrix(backend, out, columns_of(fom->particle_set.particles.x, own, 1));
        particle_set_measure(&fom->particle_set, own, 1,
                             (struct measure_args){.velocity = columns_of(out, 1, 1)});
    }
    if (!fom->comm) return;
    if (here) download_matrix(backend, fom->pair, out);
    all_gather(fom->comm, fom->pair, 0, here ? out.rows : 0);
    upload_matrix(backend, out, fom->pair);
}

static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    const struct fom *fom = (struct fom *)model;
    const struct particle_set *set = &fom->particle_set;
    const int64_t own = member - fom->own.first, size = portrait_size(&model->problem);
    const bool here = own >= 0 && own < fom->own.count;
    if (here) {
        const double *fields = set->own_fields ? set->own_fields : set->particles.fields.field;
        download(model->problem.backend, room->field.data, fields + own * room->field.rows,
                 room->field.rows, sizeof(double));
        portray_field(room, &model->problem, member, portrait);
    }
    if (here && room->counts) {
        particle_set_measure(set, own, 1,
                             (struct measure_args){.velocity = columns_of(room->state, 1, 1)});
        portray_velocities(room, &model->problem, member, portrait);
    }
    all_gather(fom->comm, packed_matrix(portrait, size, 1), 0, here ? size : 0);
}

static void exchange(struct model *model, struct archive *archive)
{
    particle_set_exchange(fom_particle_set(model), ((struct fom *)model)->own, archive);
}

static const struct model_type type = {.size = sizeof(struct fom),
                                       .start = start,
                                       .advance = advance,
                                       .run_ahead = run_ahead,
                                       .observe = observe,
                                       .particles = particles,
                                       .portray = portray,
                                       .exchange = exchange};

const struct model_traits fom_traits = {.type = &type, .exact = true, .fewest_timed = 1};

double fom_member_bytes(const struct problem *problem)
{
    return sizeof(double) *
           (double)(2 * problem->mesh.total + (int64_t)problem->mesh.cells * problem->mesh.degree);
}

struct model_traits fom_describe(const struct problem *problem, const struct method *method)
{
    struct model_traits traits = fom_traits;
    traits.method = *method;
    traits.solves_at_once = problem->ensemble.count;
    traits.cost.solves = (double)problem->ensemble.count;
    traits.checkpoint_bytes = traits.cost.solves * fom_member_bytes(problem);
    return traits;
}
