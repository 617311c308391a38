#include "pic.h"

#include "distributions.h"
#include "moments.h"
#include "particle_set.h"
#include "shared/pic/mesh.h"
#include "solvers/pic/ranks/distributed.h"

/* Each member's field and sums, at the output times that a batch has run ahead over. */
struct traced {
    struct matrix fields, sums; /* a column and a row for each */
};

struct pic_batch {
    struct batch batch;
    struct particle_set set;
    struct field_reader reader;
    struct binning binning;
    struct traced traced, on_host; /* the same, unless the back end has memory of its own */
    int64_t first_traced,
        reached; /* the step of the first traced time, and that of the particles */
};

const struct particle_set *particle_set_of(const struct batch *batch)
{
    return &((const struct pic_batch *)batch)->set;
}

static void settle(const struct problem *problem) { pic_settle(problem, NULL); }

static void divide(const struct problem *problem, bool must)
{
    struct pic *pic = pic_of(problem);
    const int processes = process_count(problem->comm);
    if (block_count(&pic->mesh) >= processes)
        divide_particles(problem->backend, problem->comm, &pic->mesh);
    else if (must)
        fail(&problem->backend->failure, PICROM_BAD_INPUT,
             "%s: plasma.particles: so few particles can be divided among %d ranks at most, not "
             "%d; start fewer ranks, or raise it",
             problem->source, (int)block_count(&pic->mesh), processes);
    pic->discretisation.rows =
        (struct share){pic->mesh.first, pic->mesh.particles, pic->mesh.total};
}

static void prepare(struct arena *arena, const struct problem *problem)
{
    struct pic *pic = pic_of(problem);
    if (problem->plasma->wave_count) {
        const struct matrix host = arena_host_matrix(arena, field_size(&pic->mesh),
                                                     2 * (int64_t)problem->plasma->wave_count);
        double *shapes = arena_backend(arena, host.rows * host.columns, sizeof *shapes);
        if (arena_ready(arena)) {
            drive_shapes(problem, host);
            upload(arena->backend, shapes, host.data, host.rows * host.columns, sizeof *shapes);
        }
        pic->drive_shapes = shapes;
    }
    if (pic->weighted) populations_prepare(arena, problem);
}

/* A trace has the sums of one species, and has no drive to take out of its fields. It takes at most
 * an eighth of the memory of the positions. */
static void prepare_trace(struct pic_batch *p)
{
    /* Beyond this many, the way from the memory to the cache hardly counts. */
    enum { MAX_INTERVALS = 64 };
    const struct problem *problem = &p->batch.problem;
    struct arena *arena = p->batch.arena;
    const int64_t size = field_size(mesh_of(problem)),
                  intervals = min64(MAX_INTERVALS, mesh_of(problem)->total / (8 * size));
    if (!problem->backend->ops.trace || problem->columns->species || problem->plasma->wave_count ||
        intervals < 2)
        return;
    p->batch.max_intervals = intervals;
    const int64_t count = (intervals - 1) * problem->ensemble.count;
    p->on_host.fields = arena_host_matrix(arena, size, count);
    p->on_host.sums = arena_host_matrix(arena, count, SUMS);
    p->traced = p->on_host;
    if (!problem->backend->own_memory) return;
    p->traced.fields.data = arena_backend(arena, size * count, sizeof(double));
    p->traced.sums = arena_matrix(arena, count, SUMS);
}

static void start(struct batch *batch)
{
    struct pic_batch *p = (struct pic_batch *)batch;
    p->reader = field_reader_create(batch->arena, &batch->problem);
    p->binning = binning_create(batch->arena, &batch->problem);
    p->set = particle_set_create(batch->arena, &batch->problem, batch->problem.ensemble);
    prepare_trace(p);
}

static void advance(struct batch *batch, int64_t step, int64_t steps)
{
    stormer_verlet(&((struct pic_batch *)batch)->set, step, steps);
}

static void run_ahead(struct batch *batch, int64_t step, int64_t intervals)
{
    struct pic_batch *p = (struct pic_batch *)batch;
    const struct problem *problem = &batch->problem;
    const struct schedule *s = problem->schedule;
    p->first_traced = step + s->output_steps;
    p->reached = step + intervals * s->output_steps;
    RUN(problem->backend, trace,
        {*mesh_of(problem), p->set.particles, s->step, s->step, s->output_steps}, intervals,
        p->set.lag, p->traced.fields.data, p->traced.sums);
    if (!problem->backend->own_memory) return;
    const int64_t count = (intervals - 1) * problem->ensemble.count;
    download(problem->backend, p->on_host.fields.data, p->traced.fields.data,
             count * p->traced.fields.rows, sizeof(double));
    download_matrix(problem->backend, p->on_host.sums, rows_of(p->traced.sums, 0, count));
}

static void observe(struct batch *batch, int64_t step, struct matrix table)
{
    const struct pic_batch *p = (struct pic_batch *)batch;
    const int64_t members = batch->problem.ensemble.count;
    if (step < p->reached) {
        const int64_t row =
            (step - p->first_traced) / batch->problem.schedule->output_steps * members;
        diagnose_host_fields(&p->reader, columns_of(p->on_host.fields, row, members),
                             rows_of(p->on_host.sums, row, members), 0, table);
        return;
    }
    const struct matrix sums = particle_set_sums(&p->set);
    diagnose_fields(&p->reader, particle_set_own_fields(&p->set), sums, table);
}

static void field(struct batch *batch, int64_t member, double *values)
{
    const struct pic_batch *p = (struct pic_batch *)batch;
    const struct matrix room = p->reader.fields;
    const double *fields = p->set.own_fields ? p->set.own_fields : p->set.particles.fields.field;
    download(batch->problem.backend, room.data, fields + member * room.rows, room.rows,
             sizeof(double));
    field_at_points(&batch->problem, member, room.data, values);
}

static void state(struct batch *batch, int64_t step UNUSED, int64_t member, struct matrix out)
{
    const struct particle_set *set = &((struct pic_batch *)batch)->set;
    copy_matrix(batch->problem.backend, out, columns_of(set->particles.x, member, 1));
    particle_set_measure(set, member, 1, (struct measure_args){.velocity = columns_of(out, 1, 1)});
}

static void distributions(struct batch *batch, int64_t member, struct bins bins, double *values)
{
    struct pic_batch *p = (struct pic_batch *)batch;
    const struct matrix velocity = columns_of(binning_state(&p->binning), 1, 1);
    particle_set_measure(&p->set, member, 1, (struct measure_args){.velocity = velocity});
    bin_velocities(&p->binning, member, bins, values);
}

static void exchange(struct batch *batch, struct share members, struct archive *archive)
{
    particle_set_exchange(&((struct pic_batch *)batch)->set, members, archive);
}

const struct solver pic_solver = {.name = "pic",
                                  .keys = pic_keys,
                                  .size_name = "particles",
                                  .size_key = "plasma.particles",
                                  .species_size_key = "plasma.species.*.particles",
                                  .largest_size = MAX_PARTICLES / MAX_SPECIES,
                                  .step_limits = {LONGEST_STEP, COARSE_DRIVE, .wavelengths = 0.5},
                                  .check = pic_check,
                                  .settle = settle,
                                  .warn = pic_warn,
                                  .fewest_cells = pic_fewest_cells,
                                  .smallest_size = fewest_particles,
                                  .usual_cells = pic_usual_cells,
                                  .resize = pic_resize,
                                  .knobs = pic_knobs,
                                  .recommend = pic_recommend,
                                  .divide = divide,
                                  .prepare = prepare,
                                  .batch_size = sizeof(struct pic_batch),
                                  .start = start,
                                  .advance = advance,
                                  .run_ahead = run_ahead,
                                  .observe = observe,
                                  .field = field,
                                  .distributions = distributions,
                                  .state = state,
                                  .exchange = exchange,
                                  .snapshot = pic_snapshot,
                                  .weights = real_weights};
