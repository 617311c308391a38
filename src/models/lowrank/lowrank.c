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
    struct samples observed; /* the stepper's own, unless it needs those for its next step */
    struct fields fields;    /* of all members, for diagnostics that do not fit them */
    struct matrix products;  /* room for those of the basis, for the diagnostics */
    struct matrix host_members, host_fit;
};

struct lowrank {
    struct model model;
    struct modes modes;
    struct matrix mass_roots; /* of each particle; ones if they have no weights */
    struct matrix masks;      /* a column for each of several species, with 1 for its particles */
    struct matrix sums;       /* on the host: over each member's particles */
    struct level levels[2], *level; /* the second is for changing the rank */
    struct indicator indicator;
    struct rank_adaptor adaptor;
};

static const struct level *level_of(const struct model *model)
{
    return ((const struct lowrank *)model)->level;
}

static bool uses_eim(const struct model *model)
{
    return model->method->reduction.force == FORCE_EIM;
}

const struct state *lowrank_state(const struct model *model) { return &level_of(model)->state; }
const struct eim *lowrank_eim(const struct model *model) { return level_of(model)->stepper.eim; }

static bool fits_fields(const struct model *model)
{
    return !level_of(model)->stepper.samples.all && model->problem.ensemble.count > REBUILT_MEMBERS;
}

static struct history history(const struct model *model)
{
    const struct indicator *indicator = &((const struct lowrank *)model)->indicator;
    const bool exact = model->method->adapt.indicator == INDICATOR_EXACT;
    struct history history = {.rank = lowrank_state(model)->rank,
                              .indicator = indicator->value,
                              .full_solves = exact ? indicator->samples.count : 0,
                              .columns = lowrank_state(model)->rank,
                              .fits_fields = fits_fields(model)};
    if (!uses_eim(model)) return history;
    const struct eim_census census = eim_count(lowrank_eim(model));
    history.eim_particles = census.particles;
    if (census.misses_energy)
        text_add_once(model->problem.warnings, "the EIM's harmonics miss over 1% of the field "
                                               "energy; give eim.harmonics a larger count\n");
    return history;
}

/* Allocates a level for a state of this rank, and makes it the level in use. */
static void level_create(struct lowrank *lowrank, int64_t rank)
{
    const struct model *model = &lowrank->model;
    const struct problem *problem = &model->problem;
    const int64_t members = problem->ensemble.count;
    struct level *level = lowrank->level = &lowrank->levels[lowrank->level == lowrank->levels];
    struct arena *arena = &level->arena;
    *level =
        (struct level){.arena = {.backend = problem->backend, .planning = model->arena.planning}};
    level->state = state_create(arena, problem, rank);
    if (uses_eim(model))
        level->eim = eim_create(arena, problem, model->method, &level->state, lowrank->modes);
    level->stepper =
        stepper_create(arena, problem, &level->state, uses_eim(model) ? &level->eim : NULL,
                       model->method->reduction.samples, model->method->reduction.weights);
    level->observed = level->stepper.samples;
    if (model->method->reduction.reuse_stage) {
        stepper_reuse_stages(arena, &level->stepper);
        level->observed =
            samples_create(arena, problem, &level->state, model->method->reduction.samples, false);
        samples_set_apart(arena, &level->observed);
    }
    const struct samples *samples = &level->observed;
    level->fields = samples->all || fits_fields(model)
                        ? samples->fields
                        : fields_create(arena, &problem->mesh, members, 0);
    level->products = arena_matrix(arena, rank, rank);
    level->host_members = arena_host_matrix(arena, members, 2 * rank);
    level->host_fit = arena_host_matrix(arena, samples->fit.rows, samples->fit.columns);
}

static void level_destroy(struct level *level)
{
    stepper_release(&level->stepper);
    arena_free(&level->arena);
}

static void build_eim(struct lowrank *lowrank, int64_t step)
{
    struct level *level = lowrank->level;
    if (lowrank->model.method->eim.tolerance == AUTO)
        level->eim.greedy.tolerance =
            eim_auto_tolerance(&lowrank->model.problem.mesh, lowrank->indicator.value);
    eim_build(&level->eim, &level->state, step);
}

/* The paper's Algorithm 5 (VP-hROM), up to its loop over the steps. */
static void vp_hrom_start(struct model *model)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct problem *problem = &model->problem;
    const struct method *method = model->method;
    struct arena *arena = &model->arena;
    lowrank->mass_roots =
        problem->mesh.populations.count ? problem->mass_roots : particle_matrix(arena, problem, 1);
    lowrank->sums =
        arena_host_matrix(arena, problem->ensemble.count, SUMS + problem->columns->species);
    if (!problem->mesh.populations.count) fill_matrix(arena, lowrank->mass_roots, 1, 1);
    if (problem->columns->species) lowrank->masks = species_masks(arena, problem);
    if (uses_eim(model)) lowrank->modes = eim_modes(arena, problem, method);
    level_create(lowrank, arena->planning ? method->max_rank : method->initial_rank);
    const struct state *state = &lowrank->level->state;
    const struct footprint level = lowrank->level->arena.bytes;
    if (arena_ready(arena)) cotangent_lift(problem, state);
    arena->bytes = footprint_sum(arena->bytes, footprint_sum(level, lift_footprint(problem)));
    if (method->adapt.enabled) {
        lowrank->indicator = indicator_create(arena, problem, method, state);
        lowrank->adaptor = rank_adaptor_create(arena, &lowrank->indicator);
        arena->bytes = footprint_sum(arena->bytes, level); /* a rank update holds two levels */
    }
    if (arena_ready(arena) && uses_eim(model)) build_eim(lowrank, 0);
}

/* Tests the error indicator, and returns whether the rank changed. */
static bool adapt(struct lowrank *lowrank, int64_t step)
{
    struct level *old = lowrank->level;
    ra_ei_measure(&lowrank->indicator, &old->state);
    const int64_t rank = rank_adaptor_decide(&lowrank->adaptor, &old->state, step);
    if (rank == old->state.rank) return false;
    level_create(lowrank, rank);
    rank_adaptor_apply(&lowrank->adaptor, &old->state, &lowrank->level->state);
    if (uses_eim(&lowrank->model)) eim_inherit(&lowrank->level->eim, &old->eim);
    level_destroy(old);
    return true;
}

/* The loop of Algorithm 5. Steps go in stretches, up to the next test of the rank or the next build
 * of the EIM, so that a device can replay them without the host. */
static void vp_hrom_advance(struct model *model, int64_t steps)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct method *method = model->method;
    const int64_t eim_period = uses_eim(model) ? method->eim_steps : INT64_MAX;
    const int64_t test_period = method->adapt.enabled ? method->adapt.every_steps : INT64_MAX;
    for (int64_t step = model->step, end = step + steps;
         step < end && arena_ready(&model->arena);) {
        const int64_t stretch = min64(
            end - step, min64(eim_period - step % eim_period, test_period - step % test_period));
        if (method->adapt.enabled)
            ra_ei_advance(&lowrank->indicator, &lowrank->level->stepper, step, stretch);
        else
            stepper_advance(&lowrank->level->stepper, step, stretch);
        step += stretch;
        const bool changed = step % test_period == 0 && adapt(lowrank, step);
        if (uses_eim(model) && (changed || step % eim_period == 0)) build_eim(lowrank, step);
    }
}

/* The basis is orthonormal, so the sums over particles follow from the coefficients exactly. */
static void sum_over_particles(const struct lowrank *lowrank)
{
    const struct level *level = lowrank->level;
    const struct state *state = &level->state;
    struct backend *backend = lowrank->model.problem.backend;
    double column_sums[MAX_RANK] = {0};
    RUN(backend, gram, .left = state->basis, .right = lowrank->mass_roots,
        .out = columns_of(level->products, 0, 1));
    download(backend, column_sums, level->products.data, state->rank, sizeof(double));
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
        for (int j = 0; j < SUMS; j++) AT(lowrank->sums, s, j) = sums[j];
    }
}

/* After sum_over_particles(): a species' part of SUM_VV is w^T (the Gram matrix of its rows) w. */
static void sum_over_species(const struct lowrank *lowrank, int species)
{
    const struct level *level = lowrank->level;
    const int64_t n = level->state.rank;
    struct backend *backend = lowrank->model.problem.backend;
    const struct matrix rows = level->stepper.moved, /* which is idle between steps */
        gram = packed_matrix((double[MAX_RANK *MAX_RANK]){0}, n, n),
                        w = columns_of(level->host_members, n, n);
    RUN(backend, scale, level->state.basis, rows, columns_of(lowrank->masks, species, 1).data);
    RUN(backend, gram, .left = rows, .right = rows, .out = level->products);
    download_matrix(backend, gram, level->products);
    for (int64_t s = 0; s < w.rows; s++) {
        double square = 0;
        for (int64_t j = 0; j < n; j++)
            for (int64_t k = 0; k < n; k++) square += AT(w, s, j) * AT(gram, k, j) * AT(w, s, k);
        AT(lowrank->sums, s, SUMS + species) = fabs(square);
    }
}

static void observe(struct model *model, struct matrix table)
{
    const struct lowrank *lowrank = (struct lowrank *)model;
    const struct level *level = lowrank->level;
    const struct state *state = &level->state;
    const struct samples *samples = &level->observed;
    struct backend *backend = model->problem.backend;
    sum_over_particles(lowrank);
    for (int k = 0; k < model->problem.columns->species; k++) sum_over_species(lowrank, k);
    if (!fits_fields(model)) {
        RUN(backend, deposit, .mesh = model->problem.mesh,
            .members = {state->basis, state->y, NULL}, .out = level->fields);
        observe_fields(&model->observer, level->fields.field, lowrank->sums, 0, table);
        return;
    }
    samples_choose(samples, backend, state);
    RUN(backend, deposit, .mesh = model->problem.mesh, .members = samples_on(samples, state->basis),
        .out = level->fields);
    download_matrix(backend, level->host_fit, samples->fit);
    download_matrix(backend, level->host_members, samples->coordinates);
    observe_fitted_fields(&model->observer, level->fields.field, level->host_fit,
                          columns_of(level->host_members, 0, samples->coordinates.columns),
                          lowrank->sums, table);
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    const struct state *state = lowrank_state(model);
    rebuild_member(model->problem.backend, (struct factors){state->basis, state->y, state->w},
                   member, out);
    unweigh_by_mass(&model->problem, out);
}

/* The field is the one that observe() left: the member's own, or its blend of the samples'. */
static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    const struct level *level = level_of(model);
    const struct matrix field = room->field;
    const bool fitted = fits_fields(model);
    for (int64_t i = 0; i < field.rows; i++) AT(field, i, 0) = 0;
    for (int64_t s = 0; s < (fitted ? level->host_fit.rows : 1); s++) {
        double weight = !fitted;
        for (int64_t j = 0; fitted && j < level->host_fit.columns; j++)
            weight += AT(level->host_fit, s, j) * AT(level->host_members, member, j);
        download(model->problem.backend, &AT(field, 0, 1),
                 level->fields.field + (fitted ? s : member) * field.rows, field.rows,
                 sizeof(double));
        for (int64_t i = 0; i < field.rows; i++) AT(field, i, 0) += weight * AT(field, i, 1);
    }
    portray_field(room, &model->problem, member, portrait);
    if (!room->counts) return;
    particles(model, member, room->state);
    portray_velocities(room, &model->problem, member, portrait);
}

static void exchange(struct model *model, struct archive *archive)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct method *method = model->method;
    int64_t rank = lowrank->level->state.rank;
    archive_number(archive, "rank", ELEMENT_LONG, &rank);
    /* A rank out of range shows as a basis of the wrong shape. */
    if (rank != lowrank->level->state.rank && rank >= 1 && rank <= method->max_rank) {
        level_destroy(lowrank->level);
        level_create(lowrank, rank);
    }
    if (!arena_ready(&model->arena)) return;
    archive_part(archive, "basis", lowrank->level->state.basis,
                 particle_share(&model->problem.mesh), all_of(lowrank->level->state.rank));
    archive_matrix(archive, "y", lowrank->level->state.y);
    archive_matrix(archive, "w", lowrank->level->state.w);
    stepper_exchange(&lowrank->level->stepper, archive);
    if (uses_eim(model)) eim_exchange(&lowrank->level->eim, archive);
    if (!method->adapt.enabled) return;
    particle_set_exchange(&lowrank->indicator.estimate, all_of(lowrank->indicator.samples.count),
                          archive);
    archive_number(archive, "adapt/indicator", ELEMENT_REAL, &lowrank->indicator.value);
    archive_number(archive, "adapt/reference", ELEMENT_REAL, &lowrank->adaptor.reference);
    archive_number(archive, "adapt/updates", ELEMENT_LONG, &lowrank->adaptor.updates);
    archive_number(archive, "adapt/safe_until", ELEMENT_LONG, &lowrank->adaptor.safe_until);
}

static void release(struct model *model) { level_destroy(((struct lowrank *)model)->level); }

static void mark_samples(const struct model *model, bool *flags)
{
    const struct ensemble samples = ((const struct lowrank *)model)->indicator.members;
    for (int64_t s = 0; s < samples.count; s++) flags[ensemble_number(samples, s)] = true;
}

static void factors(struct model *model, struct factors out)
{
    const struct state *state = lowrank_state(model);
    const struct matrix basis = level_of(model)->stepper.moved;
    copy_matrix(model->problem.backend, basis, state->basis);
    unweigh_by_mass(&model->problem, basis);
    download_matrix(model->problem.backend, out.basis, basis);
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
    if (method->initial_rank <= method->suited_rank && last.rank > method->suited_rank)
        text_add(
            model->problem.warnings,
            "time.step is too long for the rank of %d that was reached, which may then be less "
            "accurate than a lower rank; lower time.step, or adapt.max_rank to %d\n",
            (int)last.rank, (int)method->suited_rank);
}

const struct model_type lowrank_type = {.size = sizeof(struct lowrank),
                                        .start = vp_hrom_start,
                                        .advance = vp_hrom_advance,
                                        .observe = observe,
                                        .particles = particles,
                                        .portray = portray,
                                        .exchange = exchange,
                                        .release = release,
                                        .history = history,
                                        .mark_samples = mark_samples,
                                        .factors = factors,
                                        .summarise = lowrank_summarise};
