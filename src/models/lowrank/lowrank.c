#include "lowrank.h"

#include "lift.h"
#include "rank_update.h"
#include "stepper.h"

/* Everything whose size depends on the rank. */
struct level {
    struct arena arena;
    struct state state;
    struct eim eim;
    struct stepper stepper;
    struct fields fields; /* of all members, for diagnostics that do not fit them */
    struct matrix column_sums;
    struct matrix host_members, host_fit;
};

struct reduced_model {
    struct model model;
    struct modes modes;
    struct matrix ones;
    struct matrix sums;             /* on the host: over each member's particles */
    struct level levels[2], *level; /* the second is for changing the rank */
    struct indicator indicator;
    struct rank_adaptor adaptor;
};

static const struct level *level_of(const struct model *model)
{
    return ((const struct reduced_model *)model)->level;
}

static bool uses_eim(const struct model *model)
{
    return model->method->reduction.force == FORCE_EIM;
}

const struct state *reduced_state(const struct model *model) { return &level_of(model)->state; }
const struct eim *reduced_eim(const struct model *model) { return level_of(model)->stepper.eim; }

static bool fits_fields(const struct model *model)
{
    return !level_of(model)->stepper.samples.all && model->problem.ensemble.count > REBUILT_MEMBERS;
}

static struct history history(const struct model *model)
{
    const struct indicator *indicator = &((const struct reduced_model *)model)->indicator;
    const bool exact = model->method->adapt.indicator == INDICATOR_EXACT;
    struct history history = {.rank = reduced_state(model)->rank,
                              .indicator = indicator->value,
                              .full_solves = exact ? indicator->samples.count : 0,
                              .columns = reduced_state(model)->rank,
                              .fits_fields = fits_fields(model)};
    if (!uses_eim(model)) return history;
    const struct eim_census census = eim_count(reduced_eim(model));
    history.eim_particles = census.particles;
    if (census.misses_energy)
        text_add_once(model->problem.warnings, "the EIM's harmonics miss over 1% of the field "
                                               "energy; give eim.harmonics a larger count\n");
    return history;
}

/* Becomes the level in use. */
static void level_create(struct reduced_model *reduced, int64_t rank)
{
    const struct model *model = &reduced->model;
    const struct problem *problem = &model->problem;
    const int64_t members = problem->ensemble.count;
    struct level *level = reduced->level = &reduced->levels[reduced->level == reduced->levels];
    struct arena *arena = &level->arena;
    *level =
        (struct level){.arena = {.backend = problem->backend, .planning = model->arena.planning}};
    level->state = state_create(arena, problem, rank);
    if (uses_eim(model))
        level->eim = eim_create(arena, problem, model->method, &level->state, reduced->modes);
    level->stepper =
        stepper_create(arena, problem, &level->state, uses_eim(model) ? &level->eim : NULL,
                       model->method->reduction.samples, model->method->reduction.weights);
    const struct samples *samples = &level->stepper.samples;
    level->fields = samples->all || fits_fields(model)
                        ? samples->fields
                        : fields_create(arena, &problem->mesh, members, 0);
    level->column_sums = arena_matrix(arena, rank, 1);
    level->host_members = arena_host_matrix(arena, members, 2 * rank);
    level->host_fit = arena_host_matrix(arena, samples->fit.rows, samples->fit.columns);
}

static void level_destroy(struct level *level)
{
    stepper_release(&level->stepper);
    arena_free(&level->arena);
}

static void build_eim(struct reduced_model *reduced, int64_t step)
{
    struct level *level = reduced->level;
    if (reduced->model.method->eim.tolerance == AUTO)
        level->eim.greedy.tolerance =
            eim_auto_tolerance(&reduced->model.problem.mesh, reduced->indicator.value);
    eim_build(&level->eim, &level->state, step);
}

static void start(struct model *model)
{
    struct reduced_model *reduced = (struct reduced_model *)model;
    const struct problem *problem = &model->problem;
    const struct method *method = model->method;
    struct arena *arena = &model->arena;
    reduced->ones = particle_matrix(arena, problem, 1);
    reduced->sums = arena_host_matrix(arena, problem->ensemble.count, SUMS);
    fill_matrix(arena, reduced->ones, 1, 1);
    if (uses_eim(model)) reduced->modes = eim_modes(arena, problem, method);
    level_create(reduced, arena->planning ? method->max_rank : method->initial_rank);
    const struct state *state = &reduced->level->state;
    const struct footprint level = reduced->level->arena.bytes;
    if (arena_ready(arena)) lift(problem, state);
    arena->bytes = footprint_sum(arena->bytes, footprint_sum(level, lift_footprint(problem)));
    if (method->adapt.enabled) {
        reduced->indicator = indicator_create(arena, problem, method, state);
        reduced->adaptor = rank_adaptor_create(arena, &reduced->indicator);
        arena->bytes = footprint_sum(arena->bytes, level); /* an update holds two */
    }
    if (arena_ready(arena) && uses_eim(model)) build_eim(reduced, 0);
}

/* Returns whether the rank changed. */
static bool adapt(struct reduced_model *reduced, int64_t step)
{
    struct level *old = reduced->level;
    indicator_measure(&reduced->indicator, &old->state);
    const int64_t rank = rank_adaptor_decide(&reduced->adaptor, &old->state, step);
    if (rank == old->state.rank) return false;
    level_create(reduced, rank);
    rank_adaptor_apply(&reduced->adaptor, &old->state, &reduced->level->state);
    if (uses_eim(&reduced->model)) eim_inherit(&reduced->level->eim, &old->eim);
    level_destroy(old);
    return true;
}

static void advance(struct model *model, int64_t steps)
{
    struct reduced_model *reduced = (struct reduced_model *)model;
    const struct method *method = model->method;
    const int64_t eim_period = uses_eim(model) ? method->eim_steps : INT64_MAX;
    const int64_t test_period = method->adapt.enabled ? method->adapt.every_steps : INT64_MAX;
    for (int64_t step = model->step, end = step + steps;
         step < end && arena_ready(&model->arena);) {
        const int64_t stretch = min64(
            end - step, min64(eim_period - step % eim_period, test_period - step % test_period));
        if (method->adapt.enabled)
            indicator_accompany(&reduced->indicator, &reduced->level->stepper, stretch);
        else
            stepper_advance(&reduced->level->stepper, stretch);
        step += stretch;
        const bool changed = step % test_period == 0 && adapt(reduced, step);
        if (uses_eim(model) && (changed || step % eim_period == 0)) build_eim(reduced, step);
    }
}

/* The basis is orthonormal, so the sums over particles follow from the coefficients exactly. */
static void sum_over_particles(const struct reduced_model *reduced)
{
    const struct level *level = reduced->level;
    const struct state *state = &level->state;
    struct backend *backend = reduced->model.problem.backend;
    double column_sums[MAX_RANK] = {0};
    RUN(backend, gram, .left = state->basis, .right = reduced->ones, .out = level->column_sums);
    download(backend, column_sums, level->column_sums.data, state->rank, sizeof(double));
    download_matrix(backend, level->host_members, state->yw);
    for (int64_t s = 0; s < state->y.rows; s++) {
        double sums[SUMS] = {0};
        for (int64_t k = 0; k < state->rank; k++) {
            const double y = AT(level->host_members, s, k),
                         w = AT(level->host_members, s, state->rank + k);
            sums[SUM_V] += w * column_sums[k];
            sums[SUM_VV] += w * w;
            sums[SUM_XX] += y * y;
        }
        for (int j = 0; j < SUMS; j++) AT(reduced->sums, s, j) = sums[j];
    }
}

static void observe(struct model *model, struct matrix table)
{
    const struct reduced_model *reduced = (struct reduced_model *)model;
    const struct level *level = reduced->level;
    const struct state *state = &level->state;
    const struct samples *samples = &level->stepper.samples;
    struct backend *backend = model->problem.backend;
    sum_over_particles(reduced);
    if (!fits_fields(model)) {
        RUN(backend, deposit, .mesh = model->problem.mesh,
            .members = {state->basis, state->y, NULL}, .out = level->fields);
        observe_fields(&model->observer, level->fields.field, reduced->sums, 0, table);
        return;
    }
    samples_choose(samples, backend, state);
    RUN(backend, deposit, .mesh = model->problem.mesh, .members = samples_on(samples, state->basis),
        .out = level->fields);
    download_matrix(backend, level->host_fit, samples->fit);
    download_matrix(backend, level->host_members, samples->coordinates);
    observe_fitted_fields(&model->observer, level->fields.field, level->host_fit,
                          columns_of(level->host_members, 0, samples->coordinates.columns),
                          reduced->sums, table);
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    const struct state *state = reduced_state(model);
    rebuild_member(model->problem.backend, (struct factors){state->basis, state->y, state->w},
                   member, out);
}

static void exchange(struct model *model, struct archive *archive)
{
    struct reduced_model *reduced = (struct reduced_model *)model;
    const struct method *method = model->method;
    int64_t rank = reduced->level->state.rank;
    archive_number(archive, "rank", ELEMENT_LONG, &rank);
    /* A rank out of range shows as a basis of the wrong shape. */
    if (rank != reduced->level->state.rank && rank >= 1 && rank <= method->max_rank) {
        level_destroy(reduced->level);
        level_create(reduced, rank);
    }
    if (!arena_ready(&model->arena)) return;
    archive_part(archive, "basis", reduced->level->state.basis,
                 particle_share(&model->problem.mesh), all_of(reduced->level->state.rank));
    archive_matrix(archive, "y", reduced->level->state.y);
    archive_matrix(archive, "w", reduced->level->state.w);
    if (uses_eim(model)) eim_exchange(&reduced->level->eim, archive);
    if (!method->adapt.enabled) return;
    particle_set_exchange(&reduced->indicator.estimate, all_of(reduced->indicator.samples.count),
                          archive);
    archive_number(archive, "adapt/indicator", ELEMENT_REAL, &reduced->indicator.value);
    archive_number(archive, "adapt/reference", ELEMENT_REAL, &reduced->adaptor.reference);
    archive_number(archive, "adapt/updates", ELEMENT_LONG, &reduced->adaptor.updates);
    archive_number(archive, "adapt/safe_until", ELEMENT_LONG, &reduced->adaptor.safe_until);
}

static void release(struct model *model) { level_destroy(((struct reduced_model *)model)->level); }

static void mark_samples(const struct model *model, bool *flags)
{
    const struct ensemble samples = ((const struct reduced_model *)model)->indicator.members;
    for (int64_t s = 0; s < samples.count; s++) flags[ensemble_number(samples, s)] = true;
}

static void factors(struct model *model, struct factors out)
{
    const struct state *state = reduced_state(model);
    download_matrix(model->problem.backend, out.basis, state->basis);
    download_matrix(model->problem.backend, out.y, state->y);
    download_matrix(model->problem.backend, out.w, state->w);
}

void lowrank_summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const struct method *method = model->method;
    const struct history last = model->type->history(model);
    report_number(report, "rank.initial", (double)method->initial_rank);
    report_number(report, "rank.final", (double)last.rank);
    report_string(report, "field_diagnostics", last.fits_fields ? "fitted" : "reconstructed");
    text_add(&report->text, " at rank %d", (int)method->initial_rank);
    if (method->adapt.enabled) text_add(&report->text, " to %d", (int)last.rank);
    if (method->reduction.groups > 1)
        text_add(&report->text, " in %d groups", (int)method->reduction.groups);
    if (last.fits_fields)
        text_add(notes, "  field diagnostics are fitted from the sample members' fields\n");
}

const struct model_type lowrank_type = {sizeof(struct reduced_model),
                                        start,
                                        advance,
                                        observe,
                                        particles,
                                        exchange,
                                        release,
                                        history,
                                        mark_samples,
                                        factors,
                                        lowrank_summarise,
                                        NULL};
