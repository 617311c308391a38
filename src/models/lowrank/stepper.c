#include "stepper.h"

#include "shared/pic/mesh.h"

struct stepper stepper_create(struct arena *arena, const struct problem *problem,
                              const struct state *state, const struct eim *eim, int64_t samples,
                              enum weighting weighting)
{
    const int64_t n = state->rank;
    struct stepper s = {.problem = problem, .state = state, .eim = eim};
    s.samples = samples_create(arena, problem, state, samples, false);
    s.weighting = s.samples.all ? WEIGHTS_ALL : weighting;
    s.drive_table = drive_table_create(arena, problem, problem->ensemble, 2);
    s.moved = state_matrix(arena, problem, n);
    s.identity = arena_matrix(arena, n, n);
    s.products = arena_matrix(arena, 2 * n, 2 * n + s.samples.coordinates.columns);
    s.inverse = arena_matrix(arena, n, n);
    s.weights = arena_matrix(arena, s.samples.count, n);
    s.first_samples = s.samples;
    s.first_weights = s.weights;
    if (!s.samples.all) {
        s.first_samples.chosen = arena_backend(arena, s.samples.count, sizeof *s.samples.chosen);
        s.first_samples.y = arena_matrix(arena, s.samples.count, n);
        s.first_weights = arena_matrix(arena, s.samples.count, n);
    }
    if (!eim) s.force = arena_matrix(arena, s.samples.count, n);
    s.fitted_force = arena_matrix(arena, s.samples.coordinates.columns, n);
    s.overlap = arena_matrix(arena, 3 * n, 3 * n);
    s.factor = arena_matrix(arena, 3 * n, n);
    s.orthogonality = arena_matrix(arena, n, n);
    fill_matrix(arena, s.identity, 1, 0);
    return s;
}

void stepper_reuse_stages(struct arena *arena, struct stepper *s)
{
    s->reuses = true;
    if (!s->eim) return;
    s->impulse = arena_matrix(arena, s->state->w.rows, s->state->rank);
    s->impulse.distribution = OVER_MEMBERS;
}

/* The arguments of a choose operation that also finds the samples' weights, -dt (their share of w)
 * M^+. Here M^+ is the pseudo-inverse of y^T y + w^T w. */
static struct choose_args weighted_choice(const struct stepper *s)
{
    const struct state *state = s->state;
    struct choose_args choice = samples_choice(&s->samples, state);
    choice.products =
        (struct gram_args){.left = state->yw,
                           .right = columns_of(state->members, 1, s->products.columns),
                           .out = s->products};
    choice.weigh = (struct weigh_args){.weighting = s->weighting,
                                       .products = s->products,
                                       .w = state->w,
                                       .fit = s->samples.fit,
                                       .chosen = s->samples.chosen,
                                       .scale = -s->problem->schedule->step,
                                       .weights = s->samples.all ? s->inverse : s->weights};
    return choice;
}

/* Finds the weights of the current samples, without choosing new ones. */
static void find_weights(const struct stepper *s)
{
    struct backend *backend = s->problem->backend;
    const struct choose_args choice = weighted_choice(s);
    RUN_WITH(backend, gram, &choice.products);
    RUN_WITH(backend, weigh, &choice.weigh);
    if (s->samples.all)
        RUN(backend, combine, .in = s->state->w, .factor = s->inverse, .out = s->weights,
            .scale = 1);
}

void stepper_choose(const struct stepper *s)
{
    const struct choose_args choice = weighted_choice(s);
    if (s->samples.all)
        find_weights(s);
    else
        RUN_WITH(s->problem->backend, choose, &choice);
}

static void solve_samples(const struct stepper *s, struct matrix basis, int64_t stage)
{
    struct fields driven = s->samples.fields;
    driven.drive = drive_from(s->drive, 0, stage - 1);
    RUN(s->problem->backend, deposit, .mesh = *mesh_of(s->problem),
        .members = samples_on(&s->samples, basis), .out = driven);
}

/* The frame's first columns, up to the rate of `stage`, and the factor that combines them. */
static struct matrix frame_up_to(const struct stepper *s, int64_t stage)
{
    return columns_of(s->state->frame, 0, (stage + 1) * s->state->rank);
}

static struct matrix factor_of(const struct stepper *s, int64_t stage)
{
    return rows_of(s->factor, 0, (stage + 1) * s->state->rank);
}

/* Sets rate `stage` (1 or 2) of the frame to -dt E w M^+, and finds the retraction's factor. The
 * rate is not projected off the basis here, because the retraction does that. */
static void run_stage(const struct stepper *s, struct matrix basis, int64_t stage,
                      struct matrix force)
{
    const int64_t n = s->state->rank;
    RUN(s->problem->backend, stage,
        .gather = {.mesh = *mesh_of(s->problem),
                   .members = samples_on(&s->samples, basis),
                   .field = s->samples.fields.field,
                   .force = force,
                   .weights = s->weights,
                   .rate = columns_of(s->state->frame, stage * n, n),
                   .frame = frame_up_to(s, stage),
                   .overlap = rows_of(columns_of(s->overlap, stage * n, n), 0, (stage + 1) * n)},
        .retract = {.overlap = s->overlap, .factor = factor_of(s, stage)});
}

static void move_basis(const struct stepper *s, int64_t stage, struct matrix to,
                       struct matrix overlap)
{
    RUN(s->problem->backend, combine, .in = frame_up_to(s, stage), .factor = factor_of(s, stage),
        .out = to, .overlap = overlap, .scale = 1);
}

static void find_impulse(const struct stepper *s, struct matrix basis, int64_t stage)
{
    struct state at_rest = *s->state;
    at_rest.w = s->impulse;
    RUN(s->problem->backend, combine, .in = s->state->w, .factor = s->identity, .out = s->impulse,
        .scale = 0);
    eim_kick(s->eim, &at_rest, basis, s->problem->schedule->step / 2,
             drive_from(s->drive, 0, stage - 1));
}

/* Without an EIM, every member takes its force from the samples, by their fit. */
static void half_kick(const struct stepper *s, struct matrix basis, int64_t stage)
{
    struct backend *backend = s->problem->backend;
    const double kick = s->problem->schedule->step / 2;
    if (s->eim && s->reuses) {
        if (stage == 2) find_impulse(s, basis, stage);
        RUN(backend, combine, .in = s->impulse, .factor = s->identity, .out = s->state->w,
            .scale = 1, .add = true);
    } else if (s->eim) {
        eim_kick(s->eim, s->state, basis, kick, drive_from(s->drive, 0, stage - 1));
    } else if (s->samples.all) {
        RUN(backend, combine, .in = s->force, .factor = s->identity, .out = s->state->w,
            .scale = -kick, .add = true);
    } else {
        RUN(backend, gram, .left = s->samples.fit, .right = s->force, .out = s->fitted_force);
        RUN(backend, combine, .in = s->samples.coordinates, .factor = s->fitted_force,
            .out = s->state->w, .scale = -kick, .add = true);
    }
}

/* Finds the first stage's samples, their fields, and the force. */
static void prime(const struct stepper *s)
{
    const struct state *state = s->state;
    samples_choose(&s->samples, s->problem->backend, state);
    solve_samples(s, state->basis, 1);
    if (s->eim)
        find_impulse(s, state->basis, 1);
    else
        RUN(s->problem->backend, gather, .mesh = *mesh_of(s->problem),
            .members = samples_on(&s->samples, state->basis), .field = s->samples.fields.field,
            .force = s->force);
}

/* The stepper as its first stage sees it. */
static struct stepper first_stage_of(const struct stepper *s)
{
    struct stepper first = *s;
    first.samples = s->first_samples;
    first.weights = s->first_weights;
    return first;
}

/* The first half kick, and then the samples and weights of the first rate. */
static void open_step(const struct stepper *first)
{
    if (first->eim && !first->reuses) {
        half_kick(first, first->state->basis, 1);
        stepper_choose(first);
    } else { /* a fitted kick stays within the samples' fit, so they serve the rate as well */
        if (!first->reuses) prime(first);
        half_kick(first, first->state->basis, 1);
        find_weights(first);
    }
}

/* The next six functions are the trunks and sides of a step's three branches. Each takes the
 * stepper. */

static void move_by_euler(const void *context)
{
    const struct stepper first = first_stage_of(context);
    const struct matrix basis = first.state->basis, none = {0};
    if (first.eim && !first.reuses) solve_samples(&first, basis, 1);
    run_stage(&first, basis, 1, none);
    move_basis(&first, 1, first.moved, none);
}

static void drift_and_choose(const void *context)
{
    const struct stepper *s = context;
    RUN(s->problem->backend, combine, .in = s->state->w, .factor = s->identity, .out = s->state->y,
        .scale = s->problem->schedule->step, .add = true);
    stepper_choose(s);
}

static void find_second_rate(const void *context)
{
    const struct stepper *s = context;
    solve_samples(s, s->moved, 2);
    run_stage(s, s->moved, 2, s->force);
}

/* The EIM's force needs no samples, so its kick need not wait for their fields. Samples that the
 * next step reuses are handed to its first stage. */
static void kick_by_eim_and_hand_on(const void *context)
{
    const struct stepper *s = context;
    struct backend *backend = s->problem->backend;
    if (s->eim) half_kick(s, s->moved, 2);
    if (!s->reuses || s->samples.all) return;
    const size_t bytes = (size_t)s->samples.count * sizeof *s->samples.chosen;
    RUN(backend, transfer, WITHIN_BACKEND, s->first_samples.chosen, s->samples.chosen, bytes, 1,
        bytes, bytes);
    copy_matrix(backend, s->first_samples.y, s->samples.y);
}

static void move_by_heun(const void *context)
{
    const struct stepper *s = context;
    move_basis(s, 2, s->state->basis, s->orthogonality);
}

static void kick_by_samples(const void *context)
{
    const struct stepper *s = context;
    if (!s->eim) half_kick(s, s->moved, 2);
}

/* The paper's Algorithm 3 (PRK-HR): one step of the partitioned Runge-Kutta scheme. With all
 * members as samples and no EIM, it is the rom's scheme of equation 4.6. In each branch, the trunk
 * works on the basis and the side on the members. */
static void prk_hr_step(void *context)
{
    const struct stepper *s = context;
    const struct stepper first = first_stage_of(s);
    const struct state *state = s->state;
    struct backend *backend = s->problem->backend;
    open_step(&first);
    if (s->samples.all) { /* the first stage then reads the very y that drifts */
        move_by_euler(s);
        drift_and_choose(s);
    } else {
        RUN(backend, branch, move_by_euler, drift_and_choose, s);
    }
    RUN(backend, branch, find_second_rate, kick_by_eim_and_hand_on, s);
    RUN(backend, branch, move_by_heun, kick_by_samples, s);
    RUN(backend, reorthonormalise, .overlap = s->orthogonality, .basis = state->basis,
        .y = state->y, .w = state->w);
}

/* What processes may divide by rows during the steps, if anything. */
static struct matrix separable_part(const struct stepper *s)
{
    /* The other weightings, and a second round of pivoting, read members by their numbers. */
    if (s->weighting != WEIGHTS_LEAST_SQUARES || s->samples.count > 2 * s->state->rank ||
        (s->reuses && s->eim))
        return (struct matrix){0};
    return s->reuses ? columns_of(s->state->members, 1, s->products.columns) : s->state->yw;
}

void stepper_advance(struct stepper *stepper, int64_t step, int64_t steps)
{
    for (int64_t done = 0, count; done < steps && !stepper->problem->backend->failure.status;
         done += count) {
        count = stepper->drive_table.host ? 1 : steps;
        stepper->drive = drive_at(&stepper->drive_table, step + done, 2);
        if (stepper->reuses && !stepper->primed) {
            const struct stepper first = first_stage_of(stepper);
            prime(&first);
        }
        stepper->primed = 1;
        RUN(stepper->problem->backend, repeat, prk_hr_step, stepper, &stepper->recording, count,
            separable_part(stepper));
    }
}

void stepper_exchange(struct stepper *s, struct archive *archive)
{
    const struct samples *samples = &s->first_samples;
    if (!s->reuses) return;
    archive_number(archive, "stage/primed", ELEMENT_LONG, &s->primed);
    archive_matrix(archive, "stage/force", s->eim ? s->impulse : s->force);
    archive_list(archive, "stage/fields", ELEMENT_REAL, samples->fields.field,
                 samples->count * field_size(mesh_of(s->problem)));
    if (samples->all) return;
    archive_list(archive, "stage/chosen", ELEMENT_LONG, samples->chosen, samples->count);
    archive_matrix(archive, "stage/y", samples->y);
    archive_matrix(archive, "stage/fit", samples->fit);
    archive_matrix(archive, "stage/coordinates", samples->coordinates);
}

void stepper_release(struct stepper *stepper)
{
    if (stepper->recording)
        stepper->problem->backend->ops.forget(stepper->problem->backend, stepper->recording);
    stepper->recording = NULL;
}
