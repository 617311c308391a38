/* The grid solver's batch: its memory and its steps. */
#include "batch.h"

/* Beyond this many records, the way from the memory to the cache hardly counts. The strengths of a
 * drive are made for so many steps at a time. */
enum { MAX_INTERVALS = 32, DRIVEN_STEPS = 32 };

/* The angles in a step at which the splitting is off by about 1%. */
#define LONGEST_STEP 1.0
#define COARSE_DRIVE 1.5

static void prepare(struct arena *arena, const struct problem *problem)
{
    const struct plasma *plasma = problem->plasma;
    const int64_t cells = plasma->box.cells, size = 2 * cells * plasma->wave_count;
    struct grid_drive *drive = &grid_of(problem)->drive;
    double *host = arena_host(arena, size, sizeof *host),
           *shapes = arena_backend(arena, size, sizeof *shapes);
    *drive = (struct grid_drive){plasma->wave_count, .shapes = shapes};
    for (int64_t k = 0; arena_ready(arena) && k < plasma->wave_count; k++) {
        drive->wavenumbers[k] = TWO_PI * (double)plasma->drive[k].mode / (double)cells;
        for (int64_t i = 0; i < cells; i++) {
            host[2 * k * cells + i] = sin(drive->wavenumbers[k] * ((double)i + 0.5));
            host[(2 * k + 1) * cells + i] = cos(drive->wavenumbers[k] * ((double)i + 0.5));
        }
    }
    if (size && arena_ready(arena)) upload(arena->backend, shapes, host, size, sizeof *host);
}

/* ---- The start ---- */

/* Rows in the back end, with a gap before the first. */
static double *gapped_rows(struct arena *arena, int64_t rows, int64_t pitch)
{
    double *memory = arena_backend(arena, GRID_GAP + rows * pitch, sizeof *memory);
    return memory ? memory + GRID_GAP : NULL;
}

/* The back end's memory itself, unless that is a device's. */
static void *on_host(struct arena *arena, const void *memory, int64_t count, size_t size)
{
    return arena->backend->own_memory ? arena_host(arena, count, size) : (void *)memory;
}

/* A device takes as many large members at a time as fill it. */
static int64_t spares_for(const struct problem *problem)
{
    const int64_t filling = ceil_div(1 << 24, problem->discretisation->rows.total);
    return min64(problem->ensemble.count,
                 problem->backend->own_memory ? filling : problem->backend->threads);
}

static void allocate_members(struct grid_batch *g, struct arena *arena)
{
    const struct problem *problem = &g->batch.problem;
    const int64_t members = problem->ensemble.count, cells = problem->plasma->box.cells,
                  species = problem->plasma->species_count;
    const int64_t waves = problem->plasma->wave_count, period = problem->schedule->output_steps;
    struct evolve_args *a = &g->args;
    *a = (struct evolve_args){members,
                              cells,
                              species,
                              .drive = grid_of(problem)->drive,
                              .step = problem->schedule->step,
                              .has_electrons = problem->plasma->has_boltzmann,
                              .spares = spares_for(problem)};
    if (has_collisions(problem->plasma)) a->stages[a->stage_count++] = COLLISION_STAGE;
    a->stages[a->stage_count++] = ADVECTION_STAGE;
    if (a->has_electrons) a->temperatures = arena_backend(arena, members, sizeof(double));
    for (int k = 0; k < species; k++) {
        const int64_t velocities = grid_of(problem)->counts[k], pitch = grid_pitch(velocities);
        a->species[k] = (struct grid_species){gapped_rows(arena, members * cells, pitch),
                                              gapped_rows(arena, a->spares * cells, pitch),
                                              gapped_rows(arena, members, pitch),
                                              velocities,
                                              pitch,
                                              .collision_operator =
                                                  problem->plasma->species[k].collisions.kind};
        grid_allocate_collisions(g, k, arena);
    }
    /* The records take at most a quarter of the memory of f. */
    const int64_t intervals =
        min64(min64(MAX_INTERVALS, problem->discretisation->rows.total / cells / 4),
              waves ? DRIVEN_STEPS / period : MAX_INTERVALS);
    g->batch.max_intervals = intervals > 1 ? intervals : 0;
    a->record_pitch = max64(1, intervals) * grid_record_size(cells, species);
    a->drive.pitch = 2 * waves * (2 * DRIVEN_STEPS + 1);
    a->work = arena_backend(arena, a->spares * grid_work_size(a), sizeof(double));
    a->axes = arena_backend(arena, members * species, sizeof *a->axes);
    a->records = arena_backend(arena, members * a->record_pitch, sizeof(double));
    a->drive.strengths = arena_backend(arena, members * a->drive.pitch, sizeof(double));
    g->axes = on_host(arena, a->axes, members * species, sizeof *a->axes);
    g->records = on_host(arena, a->records, members * a->record_pitch, sizeof(double));
    g->strengths = on_host(arena, a->drive.strengths, members * a->drive.pitch, sizeof(double));
}

static void allocate_room(struct grid_batch *g, struct arena *arena)
{
    const struct evolve_args *a = &g->args;
    int64_t pitch = 0;
    for (int k = 0; k < a->species_count; k++) pitch = max64(pitch, a->species[k].pitch);
    double *f = arena_host(arena, GRID_GAP + a->cells * pitch, sizeof *f);
    g->f = f ? f + GRID_GAP : NULL;
    g->rows = arena_host(arena, GRID_GAP + 2 * pitch, sizeof(double));
    g->state = arena_host(arena, g->batch.problem.discretisation->rows.total, sizeof(double));
    g->kicks = arena_host(arena, a->cells, sizeof(double));
    g->profiles = arena_host(arena, 1, sizeof *g->profiles);
    g->masses = arena_host(arena, a->members * a->species_count, sizeof(double));
    g->numbers = arena_host(arena, a->members * a->species_count, sizeof(double));
    g->harmonics =
        arena_host(arena, 2 * a->members * g->batch.problem.columns->modes, sizeof(double));
    g->waves = arena_host(arena, 4 * a->cells, sizeof(double));
    for (int64_t angle = 0; g->waves && angle < 2 * a->cells; angle++) {
        g->waves[2 * angle] = cos(M_PI * (double)angle / (double)a->cells);
        g->waves[2 * angle + 1] = sin(M_PI * (double)angle / (double)a->cells);
    }
}

void grid_upload_axes(const struct grid_batch *g, int64_t first, int64_t count)
{
    const int64_t species = g->args.species_count;
    if (g->axes != g->args.axes)
        upload(g->batch.problem.backend, (void *)(g->args.axes + first * species),
               host_axes(g, first), count * species, sizeof *g->axes);
}

static void start(struct batch *batch)
{
    struct grid_batch *g = (struct grid_batch *)batch;
    const struct problem *problem = &batch->problem;
    const struct ensemble members = problem->ensemble;
    allocate_members(g, batch->arena);
    allocate_room(g, batch->arena);
    g->reached = -1;
    for (int64_t s = 0;
         s < members.count && arena_ready(batch->arena) &&
         work_goes_on(problem->backend, "loading", (double)s / (double)members.count);
         s++) {
        profiles_fill(g->profiles, problem->plasma, members, s);
        if (g->args.has_electrons)
            upload(problem->backend, (double *)g->args.temperatures + s,
                   &(double){grid_temperature(problem, s)}, 1, sizeof(double));
        for (int k = 0; k < problem->plasma->species_count; k++) {
            const struct species *species = &problem->plasma->species[k];
            g->masses[s * g->args.species_count + k] = expression_of(species->mass, members, s);
            g->numbers[s * g->args.species_count + k] =
                expression_of(species->density, members, s) * (double)g->args.cells;
            grid_load(g, s, k, velocity_range(problem, g->profiles, members, s, k));
        }
    }
    if (arena_ready(batch->arena)) grid_upload_axes(g, 0, members.count);
}

/* ---- Steps ---- */

void grid_evolve(const struct grid_batch *g, struct share members, int64_t step, int64_t steps,
                 int64_t intervals, int64_t slot)
{
    const struct problem *problem = &g->batch.problem;
    struct evolve_args a = g->args;
    const int64_t size = grid_record_size(a.cells, a.species_count),
                  place = members.first * a.record_pitch + slot * size;
    double *strengths = g->strengths + members.first * a.drive.pitch;
    if (problem->backend->failure.status) return;
    a.members = members.count;
    a.steps = steps;
    a.intervals = intervals;
    a.is_at_start = !step;
    a.axes += members.first * a.species_count;
    a.records += place;
    if (a.has_electrons) a.temperatures += members.first;
    a.drive.strengths += members.first * a.drive.pitch;
    for (int k = 0; k < a.species_count; k++) {
        a.species[k].f += members.first * a.cells * a.species[k].pitch;
        a.species[k].restoring += members.first * a.species[k].pitch;
        if (!a.species[k].collision_operator) continue;
        a.species[k].collisions += members.first;
        a.species[k].background += members.first * a.species[k].pitch;
    }
    for (int64_t s = 0; a.drive.waves && s < members.count; s++)
        grid_drive_strengths(problem, members.first + s, step, 2 * steps * intervals + 1,
                             strengths + s * a.drive.pitch);
    if (a.drive.waves && strengths != a.drive.strengths)
        upload(problem->backend, (void *)a.drive.strengths, strengths,
               members.count * a.drive.pitch, sizeof(double));
    RUN_WITH(problem->backend, evolve, &a);
    const size_t pitch = (size_t)a.record_pitch * sizeof(double);
    if (g->records != g->args.records)
        RUN(problem->backend, transfer, TO_HOST, g->records + place, a.records,
            (size_t)(intervals * size) * sizeof(double), (size_t)members.count, pitch, pitch);
}

void grid_take_steps(const struct grid_batch *g, struct share members, int64_t step, int64_t end,
                     int64_t slot)
{
    do {
        const int64_t steps = g->args.drive.waves ? min64(end - step, DRIVEN_STEPS) : end - step;
        grid_evolve(g, members, step, steps, 1, slot);
        step += steps;
    } while (step < end);
}

static void advance(struct batch *batch, int64_t step, int64_t steps)
{
    struct grid_batch *g = (struct grid_batch *)batch;
    grid_take_steps(g, all_of(g->args.members), step, step + steps, 0);
    g->first_recorded = g->reached = step + steps;
}

static void run_ahead(struct batch *batch, int64_t step, int64_t intervals)
{
    struct grid_batch *g = (struct grid_batch *)batch;
    const int64_t period = batch->problem.schedule->output_steps;
    grid_evolve(g, all_of(g->args.members), step, period, intervals, 0);
    g->first_recorded = step + period;
    g->reached = step + intervals * period;
}

/* ---- What others read ---- */

/* Gives every member a record of that step in which it has all its particles, or else fails. */
static void record(struct grid_batch *g, int64_t step)
{
    if (g->reached < 0) advance(&g->batch, step, 0);
    grid_mend_losses(g, step);
}

static void review(const struct batch *batch UNUSED, const struct problem *all, struct matrix table)
{
    warn_of_unseeded_modes(all, table);
}

static void observe(struct batch *batch, int64_t step, struct matrix table)
{
    record((struct grid_batch *)batch, step);
    if (arena_ready(batch->arena)) grid_diagnose((struct grid_batch *)batch, step, table);
}

static void field(struct batch *batch, int64_t member, double *values)
{
    const struct grid_batch *g = (struct grid_batch *)batch;
    const double width = cell_width(&batch->problem, member);
    for (int64_t i = 0; i < g->args.cells; i++)
        values[i] = width * record_of(g, member, g->reached)[i];
}

static void distributions(struct batch *batch, int64_t member, struct bins bins, double *values)
{
    grid_bin((struct grid_batch *)batch, member, bins, values);
}

/* A snapshot may be due at a step that is not observed. */
static void state(struct batch *batch, int64_t step, int64_t member, struct matrix out)
{
    struct grid_batch *g = (struct grid_batch *)batch;
    record(g, step);
    grid_read_state(g, member);
    upload(batch->problem.backend, out.data, g->state, out.rows, sizeof(double));
}

static void exchange(struct batch *batch, struct share members, struct archive *archive)
{
    struct grid_batch *g = (struct grid_batch *)batch;
    const struct evolve_args *a = &g->args;
    const int64_t axes = a->species_count * (int64_t)(sizeof *g->axes / sizeof(double));
    const struct share rows = {members.first * a->cells, members.count * a->cells,
                               members.total * a->cells};
    for (int k = 0; k < a->species_count; k++) {
        const struct grid_species *s = &a->species[k];
        char name[NAME_SIZE + 16];
        snprintf(name, sizeof name, "f_%s", batch->problem.plasma->species[k].name);
        archive->exchange(archive, &(struct array){name, s->f, all_of(s->velocities), rows,
                                                   s->pitch, ELEMENT_REAL, false});
        snprintf(name, sizeof name, "restoring_%s", batch->problem.plasma->species[k].name);
        archive->exchange(archive,
                          &(struct array){name, (void *)s->restoring, all_of(s->velocities),
                                          members, s->pitch, ELEMENT_REAL, false});
        grid_exchange_collisions(g, k, members, archive);
    }
    archive->exchange(
        archive, &(struct array){"axes", g->axes, all_of(axes), members, axes, ELEMENT_REAL, true});
    if (!archive->loading) return;
    grid_upload_axes(g, 0, a->members);
    g->reached = -1;
}

const struct solver grid_solver = {.name = "grid",
                                   .keys = grid_keys,
                                   .size_name = "points",
                                   .size_key = "mesh.velocities",
                                   .species_size_key = "plasma.species.*.velocities",
                                   .largest_size = MAX_VELOCITIES,
                                   .step_limits = {LONGEST_STEP, COARSE_DRIVE, INFINITY},
                                   .check = grid_check,
                                   .settle = grid_settle,
                                   .warn = grid_warn,
                                   .suits = grid_suits,
                                   .fewest_cells = grid_fewest_cells,
                                   .smallest_size = fewest_velocities,
                                   .size_for_spacing = velocities_for_spacing,
                                   .resize = grid_resize,
                                   .knobs = grid_knobs,
                                   .recommend = grid_recommend,
                                   .prepare = prepare,
                                   .batch_size = sizeof(struct grid_batch),
                                   .start = start,
                                   .advance = advance,
                                   .run_ahead = run_ahead,
                                   .observe = observe,
                                   .review = review,
                                   .field = field,
                                   .distributions = distributions,
                                   .state = state,
                                   .exchange = exchange,
                                   .snapshot = grid_snapshot};
