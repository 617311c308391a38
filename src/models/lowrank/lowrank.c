#include "lowrank.h"

#include "eim_bound_table.h"
#include "growth.h"
#include "held_out.h"
#include "kept_factors.h"
#include "lift.h"
#include "rank_update.h"
#include "solvers/pic/distributions.h"
#include "stepper.h"

/* Everything whose size depends on the rank. */
struct level {
    struct arena arena;
    struct state state;
    struct eim eim;
    struct stepper stepper;
    struct samples observed; /* the stepper's own, unless it needs those for its next step */
    struct fields fields;    /* of all members, for diagnostics that do not fit them */
    struct matrix host_members, host_fit;
};

struct lowrank {
    struct model model;
    struct modes modes;
    struct summer summer;
    struct matrix sums;             /* on the host: over each member's particles */
    struct level levels[2], *level; /* the second is for changing the rank */
    struct indicator indicator;
    struct rank_adaptor adaptor;
    struct growth growth;
    int64_t initial_rank;
    struct field_reader reader;
    struct binning binning;
    struct kept_factors kept;
};

static const struct level *level_of(const struct model *model)
{
    return ((const struct lowrank *)model)->level;
}

static bool uses_eim(const struct model *model)
{
    return method_of(model)->reduction.force == FORCE_EIM;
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
    const bool exact = method_of(model)->adapt.indicator == INDICATOR_EXACT;
    struct history history = {.initial_rank = ((const struct lowrank *)model)->initial_rank,
                              .rank = lowrank_state(model)->rank,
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
        level->eim = eim_create(arena, problem, method_of(model), &level->state, lowrank->modes);
    const int64_t sample_count = samples_at_rank(method_of(model), rank);
    level->stepper =
        stepper_create(arena, problem, &level->state, uses_eim(model) ? &level->eim : NULL,
                       sample_count, method_of(model)->reduction.weights);
    level->observed = level->stepper.samples;
    if (method_of(model)->reduction.reuse_stage) {
        stepper_reuse_stages(arena, &level->stepper);
        level->observed = samples_create(arena, problem, &level->state, sample_count, false);
        samples_set_apart(arena, &level->observed);
    }
    const struct samples *samples = &level->observed;
    level->fields = samples->all || fits_fields(model)
                        ? samples->fields
                        : fields_create(arena, mesh_of(problem), members, 0);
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
    if (method_of(&lowrank->model)->eim.tolerance == AUTO)
        level->eim.greedy.tolerance =
            eim_auto_tolerance(mesh_of(&lowrank->model.problem), lowrank->indicator.value);
    eim_build(&level->eim, &level->state, step);
}

/* Gives the state that rank, and takes it from `source`, which may be the present state. */
static void move_to_rank(struct lowrank *lowrank, const struct state *source, int64_t rank)
{
    struct level *old = lowrank->level;
    if (rank != old->state.rank) level_create(lowrank, rank);
    rank_adaptor_apply(&lowrank->adaptor, source, &lowrank->level->state);
    lowrank->level->stepper.primed = 0;
    if (lowrank->level == old) return;
    if (uses_eim(&lowrank->model)) eim_inherit(&lowrank->level->eim, &old->eim);
    level_destroy(old);
}

/* Much of the error comes from a basis that has turned the wrong way, and not from its size. So the
 * basis takes in all of the samples' error, and then keeps the fewest of its strongest directions
 * that will do for a while. */
static void refit(struct lowrank *lowrank)
{
    struct arena arena = {.backend = lowrank->model.problem.backend};
    int64_t strong = 0;
    const struct state wide =
        rank_adaptor_widen(&lowrank->adaptor, &lowrank->level->state, &arena, &strong);
    const int64_t lowest = lowrank->level->state.rank,
                  highest = max64(lowest, min64(strong, method_of(&lowrank->model)->max_rank));
    for (int64_t rank = lowest; rank <= highest && arena_ready(&arena); rank++) {
        move_to_rank(lowrank, &wide, rank);
        if (!arena_ready(&arena) ||
            growth_suffices(&lowrank->growth, &lowrank->level->state, WITH_RESERVE))
            break;
    }
    arena_free(&arena);
}

/* Tests a growing rank, and returns whether the state changed. */
static bool grow(struct lowrank *lowrank)
{
    growth_begin_test(&lowrank->growth);
    const bool suffices = growth_suffices(&lowrank->growth, &lowrank->level->state, FOR_NOW);
    if (!suffices) refit(lowrank);
    growth_end_test(&lowrank->growth);
    return !suffices;
}

/* Tests the rank, and returns whether the state changed. */
static bool adapt(struct lowrank *lowrank, int64_t step)
{
    const struct state *state = &lowrank->level->state;
    ra_ei_measure(&lowrank->indicator, state);
    if (method_of(&lowrank->model)->grows) return grow(lowrank);
    const int64_t rank = rank_adaptor_decide(&lowrank->adaptor, state, step);
    if (rank == state->rank) return false;
    move_to_rank(lowrank, state, rank);
    return true;
}

static void lift_state(struct lowrank *lowrank)
{
    const struct problem *problem = &lowrank->model.problem;
    const struct method *method = method_of(&lowrank->model);
    struct rank_wish wish = {method->initial_rank, method->initial_rank, .error = 0};
    if (method->grows)
        wish = (struct rank_wish){wish.least, method->max_rank,
                                  growth_initial_error(&lowrank->model.traits->tolerances)};
    const struct span span = lift_span(problem, wish);
    level_create(lowrank, span.rank);
    cotangent_lift(problem, span, &lowrank->level->state);
}

/* The paper's Algorithm 5 (VP-hROM), up to its loop over the steps. */
static void vp_hrom_start(struct model *model)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct problem *problem = &model->problem;
    const struct method *method = method_of(model);
    struct arena *arena = &model->arena;
    lowrank->reader = field_reader_create(arena, problem);
    lowrank->binning = binning_create(arena, problem);
    lowrank->kept = kept_factors_create(arena, problem, method->max_rank);
    if (problem->comparing && method->eim.bound)
        arena->bytes.host += bound_table_bytes(problem, method);
    lowrank->summer = summer_create(arena, problem, method->max_rank);
    lowrank->sums =
        arena_host_matrix(arena, problem->ensemble.count, SUMS + problem->columns->species);
    if (uses_eim(model)) lowrank->modes = eim_modes(arena, problem, method);
    if (arena_ready(arena))
        lift_state(lowrank);
    else
        level_create(lowrank, method->max_rank);
    const struct footprint level = lowrank->level->arena.bytes;
    arena->bytes = footprint_sum(arena->bytes, footprint_sum(level, lift_footprint(problem)));
    if (method->adapts) {
        lowrank->indicator = indicator_create(arena, problem, method, &lowrank->level->state);
        lowrank->adaptor = rank_adaptor_create(arena, &lowrank->indicator);
        arena->bytes = footprint_sum(arena->bytes, level); /* a rank update holds two levels */
    }
    if (method->grows) {
        growth_start(&lowrank->growth, arena, &lowrank->indicator, &lowrank->summer,
                     &model->traits->tolerances);
        arena->bytes.host += holding_out_bytes(problem);
        arena->bytes = footprint_sum(arena->bytes, widened_footprint(&lowrank->indicator));
    }
    /* A weak wave may be lost in a state that is otherwise held well. */
    if (method->grows && arena_ready(arena) && grow(lowrank))
        ra_ei_measure(&lowrank->indicator, &lowrank->level->state);
    lowrank->initial_rank = lowrank->level->state.rank;
    if (arena_ready(arena) && uses_eim(model)) build_eim(lowrank, 0);
}

/* The loop of Algorithm 5. Steps go in stretches, up to the next test of the rank or the next build
 * of the EIM, so that a device can replay them without the host. */
static void vp_hrom_advance(struct model *model, int64_t steps)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct method *method = method_of(model);
    const int64_t eim_period = uses_eim(model) ? method->eim_steps : INT64_MAX;
    const int64_t test_period = method->adapts ? method->test_steps : INT64_MAX;
    for (int64_t step = model->step, end = step + steps;
         step < end && arena_ready(&model->arena);) {
        const int64_t stretch = min64(
            end - step, min64(eim_period - step % eim_period, test_period - step % test_period));
        if (method->adapts)
            ra_ei_advance(&lowrank->indicator, &lowrank->level->stepper, step, stretch);
        else
            stepper_advance(&lowrank->level->stepper, step, stretch);
        step += stretch;
        const bool changed = step % test_period == 0 && adapt(lowrank, step);
        if (uses_eim(model) && (changed || step % eim_period == 0)) build_eim(lowrank, step);
    }
}

static void diagnose_moments(struct model *model, struct matrix table)
{
    const struct lowrank *lowrank = (struct lowrank *)model;
    const struct level *level = lowrank->level;
    const struct state *state = &level->state;
    const struct samples *samples = &level->observed;
    struct backend *backend = model->problem.backend;
    download_matrix(backend, level->host_members, state->yw);
    sum_over_particles(&lowrank->summer, state, level->host_members, lowrank->sums);
    if (!fits_fields(model)) {
        RUN(backend, deposit, .mesh = *mesh_of(&model->problem),
            .members = {state->basis, state->y, NULL}, .out = level->fields);
        diagnose_fields(&lowrank->reader, level->fields.field, lowrank->sums, table);
        return;
    }
    samples_choose(samples, backend, state);
    RUN(backend, deposit, .mesh = *mesh_of(&model->problem),
        .members = samples_on(samples, state->basis), .out = level->fields);
    download_matrix(backend, level->host_fit, samples->fit);
    download_matrix(backend, level->host_members, samples->coordinates);
    diagnose_fitted_fields(&lowrank->reader, level->fields.field, level->host_fit,
                           columns_of(level->host_members, 0, samples->coordinates.columns),
                           lowrank->sums, table);
}

static void rebuild(struct model *model, int64_t member, struct matrix out)
{
    const struct state *state = lowrank_state(model);
    rebuild_member(model->problem.backend, (struct factors){state->basis, {state->y, state->w}},
                   member, out);
    unweigh_by_mass(&model->problem, out);
}

static void past_state(struct model *model, int64_t member, int64_t step, struct matrix out)
{
    kept_factors_rebuild(&((struct lowrank *)model)->kept, member, step, out);
}

static void factors(struct model *model, struct factors out)
{
    const struct state *state = lowrank_state(model);
    const struct matrix basis = level_of(model)->stepper.moved;
    copy_matrix(model->problem.backend, basis, state->basis);
    unweigh_by_mass(&model->problem, basis);
    download_matrix(model->problem.backend, out.basis, basis);
    download_matrix(model->problem.backend, out.coefficients[0], state->y);
    download_matrix(model->problem.backend, out.coefficients[1], state->w);
}

/* The field is the one that diagnose_moments() left: the member's own, or its blend of the
 * samples'. */
static void view_field(const struct member_view *view, double *values)
{
    const struct lowrank *lowrank = view->source;
    const struct level *level = lowrank->level;
    const struct matrix room = lowrank->reader.fields;
    double *sum = &AT(room, 0, 0), *one = &AT(room, 0, 1);
    const bool fitted = fits_fields(&lowrank->model);
    memset(sum, 0, (size_t)room.rows * sizeof *sum);
    for (int64_t s = 0; s < (fitted ? level->host_fit.rows : 1); s++) {
        double weight = !fitted;
        for (int64_t j = 0; fitted && j < level->host_fit.columns; j++)
            weight += AT(level->host_fit, s, j) * AT(level->host_members, view->member, j);
        download(view->problem->backend, one,
                 level->fields.field + (fitted ? s : view->member) * room.rows, room.rows,
                 sizeof(double));
        for (int64_t i = 0; i < room.rows; i++) sum[i] += weight * one[i];
    }
    field_at_points(view->problem, view->member, sum, values);
}

static void view_distributions(const struct member_view *view, struct bins bins, double *values)
{
    struct lowrank *lowrank = view->source;
    rebuild(&lowrank->model, view->member, binning_state(&lowrank->binning));
    bin_velocities(&lowrank->binning, view->member, bins, values);
}

static struct member_view view_of(struct model *model, int64_t member)
{
    return (struct member_view){&model->problem, member, model, view_field, view_distributions};
}

static void observe(struct model *model, struct matrix table)
{
    const struct schedule *schedule = model->problem.schedule;
    diagnose_moments(model, table);
    diagnose_states(view_of(model, 0), table);
    if (model->problem.comparing && is_due(schedule, model->step, schedule->error_steps))
        factors(model, kept_factors_place(&((struct lowrank *)model)->kept, model->step,
                                          lowrank_state(model)->rank));
}

static void wide(struct model *model, int64_t member, double *values)
{
    const struct member_view view = view_of(model, member);
    diagnose_wide(&view, values);
}

static void exchange(struct model *model, struct archive *archive)
{
    struct lowrank *lowrank = (struct lowrank *)model;
    const struct method *method = method_of(model);
    int64_t rank = lowrank->level->state.rank;
    archive_number(archive, "rank", ELEMENT_LONG, &rank);
    /* A rank out of range shows as a basis of the wrong shape. */
    if (rank != lowrank->level->state.rank && rank >= 1 && rank <= method->max_rank) {
        level_destroy(lowrank->level);
        level_create(lowrank, rank);
    }
    if (!arena_ready(&model->arena)) return;
    archive_part(archive, "basis", lowrank->level->state.basis, model->problem.discretisation->rows,
                 all_of(lowrank->level->state.rank));
    archive_matrix(archive, "y", lowrank->level->state.y);
    archive_matrix(archive, "w", lowrank->level->state.w);
    stepper_exchange(&lowrank->level->stepper, archive);
    if (uses_eim(model)) eim_exchange(&lowrank->level->eim, archive);
    if (!method->adapts) return;
    if (method->grows) {
        growth_exchange(&lowrank->growth, archive);
        archive_number(archive, "adapt/initial_rank", ELEMENT_LONG, &lowrank->initial_rank);
    }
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

void lowrank_summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const struct method *method = method_of(model);
    const struct history last = model->type->history(model);
    report_number(report, "rank.initial", (double)last.initial_rank);
    report_number(report, "rank.final", (double)last.rank);
    report_string(report, "field_diagnostics", last.fits_fields ? "fitted" : "reconstructed");
    text_add(&report->text, " at rank %d", (int)last.initial_rank);
    if (method->adapts) text_add(&report->text, " to %d", (int)last.rank);
    if (method->reduction.groups > 1)
        text_add(&report->text, " in %d groups", (int)method->reduction.groups);
    if (last.fits_fields)
        text_add(notes, "  field diagnostics are fitted from the sample members' fields\n");
    if (!method->grows && method->initial_rank <= method->suited_rank &&
        last.rank > method->suited_rank)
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
                                        .wide = wide,
                                        .state = rebuild,
                                        .past_state = past_state,
                                        .exchange = exchange,
                                        .release = release,
                                        .history = history,
                                        .mark_samples = mark_samples,
                                        .hold_out = lowrank_hold_out,
                                        .factors = factors,
                                        .tabulate = bound_table_add,
                                        .summarise = lowrank_summarise};
