#include "search.h"

#include "base/error.h"
#include "base/machine.h"
#include "models/solve.h"
#include "solvers/step_limits.h"
#include "trapping.h"

#include <stdio.h>

/* A rung is about this many times finer than the one below, or that many if its error is noise. */
#define RUNG 1.5
#define NOISY_RUNG 2.0

/* Filaments, trapping and drives that jump make an error fall more slowly than a solver's order
 * says, so no higher one than this is trusted. */
#define TRUSTED_ORDER 2.0

/* A dial is measured again once a solve has become so many times as costly. */
#define OUTDATED 4.0

/* A reference need not be better than this, however good the judged attempt is. */
#define FINEST_AIM 1e-4

/* A resolution at which the solver fails is left for a finer one, so many times. */
enum { MAX_FAILURES = 5 };

/* ---- The dials ---- */

static struct knob knob_of(const struct search *s, int dial)
{
    const int knob = dial < CELLS_DIAL ? SIZE_KNOB : dial == CELLS_DIAL ? CELLS_KNOB : STEP_KNOB;
    return solver_of(s->problem)->knobs(s->problem).list[knob];
}

static bool has_dial(const struct search *s, int dial)
{
    return dial >= CELLS_DIAL ||
           (dial < s->problem->plasma->species_count && !isnan(knob_of(s, dial).order));
}

/* The stated knob that keeps the cells from becoming more, or NULL. They would only add noise to
 * few particles, and make a long step unstable. */
static const char *limit_of_cells(const struct search *s)
{
    enum { FEW_PER_CELL = 32 };
    for (int k = 0; k < s->problem->plasma->species_count && !(knob_of(s, 0).order > 0); k++)
        if (!s->open.sizes[k] && s->resolution.sizes[k] < FEW_PER_CELL * s->resolution.cells)
            return knob_of(s, 0).name;
    if (!s->open.steps && stable_steps(s->problem, 2 * s->resolution.cells) > s->resolution.steps)
        return knob_of(s, STEPS_DIAL).name;
    return NULL;
}

static bool is_open(const struct search *s, int dial)
{
    if (s->is_frozen || (dial == CELLS_DIAL && limit_of_cells(s))) return false;
    return dial < CELLS_DIAL    ? s->open.sizes[dial]
           : dial == CELLS_DIAL ? s->open.cells
                                : s->open.steps;
}

static int64_t *count_on(struct resolution *r, int dial)
{
    return dial < CELLS_DIAL ? &r->sizes[dial] : dial == CELLS_DIAL ? &r->cells : &r->steps;
}

/* More cells only add noise unless each keeps its share of the particles. */
static struct resolution with_full_cells(const struct search *s, struct resolution r)
{
    struct plasma plasma = *s->problem->plasma;
    struct problem finer = *s->problem;
    plasma_set_cells(&plasma, r.cells);
    finer.plasma = &plasma;
    for (int k = 0; k < plasma.species_count; k++) {
        const int64_t least = coarsest_size(&finer, k);
        if (s->open.sizes[k]) r.sizes[k] = least * ceil_div(r.sizes[k], least);
    }
    return r;
}

/* A size fills whole vectors, the cells divide each wavelength, and the steps meet the outputs. */
static struct resolution turned(const struct search *s, struct resolution r, int dial)
{
    const int64_t unit = dial < CELLS_DIAL    ? 8
                         : dial == CELLS_DIAL ? s->problem->plasma->box.periods
                                              : schedule_intervals(s->problem->schedule);
    const double rung = knob_of(s, dial).order == 0 ? NOISY_RUNG : RUNG;
    int64_t *count = count_on(&r, dial);
    *count = unit * (int64_t)ceil(rung * (double)*count / (double)unit);
    if (dial == CELLS_DIAL) r.steps = max64(r.steps, stable_steps(s->problem, r.cells));
    return dial == CELLS_DIAL && knob_of(s, 0).order == 0 ? with_full_cells(s, r) : r;
}

struct resolution search_all_turned(const struct search *s, struct resolution r)
{
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial)) r = turned(s, r, dial);
    return r;
}

/* Noise falls at least with the root of the size, but the finer attempt has noise of its own. */
static double order_of(const struct search *s, int dial)
{
    const double order = knob_of(s, dial).order;
    return order == 0 ? 1 : fmin(order, TRUSTED_ORDER);
}

/* The share of a dial's error that its next rung removes. */
static double removed_share(const struct search *s, int dial)
{
    struct resolution now = s->resolution, next = turned(s, now, dial);
    return 1 -
           pow((double)*count_on(&now, dial) / (double)*count_on(&next, dial), order_of(s, dial));
}

/* ---- The work ---- */

/* Of one member, in pushes. It is infinite beyond the solver's limits or the memory. */
static double work_at(const struct search *s, struct resolution r)
{
    const struct problem *problem = s->problem;
    bool is_possible = r.cells <= MAX_CELLS && r.steps <= MAX_STEPS;
    for (int k = 0; k < problem->plasma->species_count; k++)
        is_possible &= r.sizes[k] <=
                       max64(solver_of(problem)->largest_size, 2 * resolution_of(problem).sizes[k]);
    if (!is_possible) return INFINITY;
    struct refined refined;
    problem_refine(problem, r, &refined);
    const struct discretisation *d = refined.problem.discretisation;
    /* A solver keeps its state about twice. */
    if (2 * d->checkpoint_bytes * (double)s->count > s->memory) return INFINITY;
    return solve_work(&refined.problem);
}

/* Of trying each dial's next rung. */
static double measuring_work(const struct search *s, struct resolution r)
{
    double work = 0;
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial)) work += (double)s->count * work_at(s, turned(s, r, dial));
    return work;
}

/* The work in all, if the search were to end at that resolution, whose own attempt is made. */
static double final_work(const struct search *s, struct resolution r)
{
    return s->spent + measuring_work(s, r) + s->later_solves * (work_at(s, r) - s->first_work);
}

/* ---- Attempts ---- */

struct probe_outputs probe_outputs_create(struct arena *arena, const struct problem *problem,
                                          int64_t members)
{
    return (struct probe_outputs){outputs_create(arena, problem, members), {0}};
}

/* Returns false if the solver cannot hold some member at that resolution. Its failure stays. */
static bool make_attempt(struct search *s, struct resolution r, struct probe_outputs *attempt)
{
    const struct problem *problem = s->problem;
    const double work = (double)s->count * work_at(s, r);
    const bool is_told = wall_seconds() - s->told + NOMINAL_PUSH_SECONDS * work > QUIET_SECONDS;
    int64_t size = 0;
    for (int k = 0; k < problem->plasma->species_count; k++) size += r.sizes[k];
    struct phrase phase;
    snprintf(phase.text, sizeof phase.text, "%s: %lld cells, %lld %s, %lld steps", s->purpose,
             (long long)r.cells, (long long)size, knob_of(s, 0).name, (long long)r.steps);
    solve(problem, r, s->probes, is_told ? phase.text : NULL, attempt->outputs, attempt->roots);
    s->spent += work;
    if (is_told) s->told = wall_seconds();
    return problem->backend->failure.status != PICROM_NON_FINITE;
}

static void forget_failure(const struct search *s)
{
    s->problem->backend->failure = (picrom_error){0};
}

/* Over the output times before `end`. A member that has a quantity in only one of the two attempts
 * is wholly wrong. */
static struct output_error distance_between(const struct search *s, const struct probe_outputs *own,
                                            const struct probe_outputs *better, int64_t output,
                                            int64_t end)
{
    const struct measured_errors measured = {
        s->problem,
        s->members,
        s->count,
        .end_time = end,
        {own->outputs, better->outputs},
        {(double complex *)own->roots, (double complex *)better->roots}};
    struct output_error e = measured_error(&measured, output);
    const double wrong = (double)(e.invented + e.withheld), compared = (double)e.compared;
    if (wrong && own != s->judged)
        e.error =
            sqrt(((compared ? compared * e.error * e.error : 0) + wrong) / (compared + wrong));
    return e;
}

/* Whether an output is the field energy or a mode, or is measured from one. */
static bool is_of_waves(const struct problem *problem, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(problem->columns);
    if (quantity >= 0 && problem->quantities->list[quantity].formula) return false;
    const int64_t column = quantity < 0 ? output : problem->quantities->list[quantity].column;
    return column == FIELD_ENERGY ||
           (column >= FIRST_MODE && column < FIRST_MODE + problem->columns->modes);
}

static struct output_error dial_error(const struct search *s, int dial, int64_t output, int64_t end)
{
    struct output_error e = distance_between(s, &s->found, &s->finer[dial], output, end);
    e.error /= removed_share(s, dial);
    if (!isnan(e.error) && is_of_waves(s->problem, output))
        e.error = fmax(e.error, s->hidden[dial]);
    return e;
}

static int64_t all_times(const struct search *s) { return output_times(s->problem->schedule); }

/* A rung at which the solver fails shows that the one below only held by luck. */
static void measure_dial(struct search *s, int dial)
{
    const struct outputs finer = s->finer[dial].outputs;
    if (!make_attempt(s, turned(s, s->resolution, dial), &s->finer[dial])) {
        forget_failure(s);
        fill_on_host(finer.curves, 0);
        fill_on_host(finer.quantities, NAN);
    }
    s->is_fresh[dial] = true;
    s->stale_work[dial] = work_at(s, s->resolution);
    if (dial < CELLS_DIAL && arena_ready(&s->arena))
        s->hidden[dial] = hidden_trapping(s->problem, s->probes, s->found.outputs.curves, dial,
                                          s->resolution.sizes[dial]);
    for (int a = 0; a < s->aim_count && arena_ready(&s->arena); a++)
        s->errors[dial][a] = fmax(0, dial_error(s, dial, s->aims[a].output, all_times(s)).error);
}

/* ---- The search ---- */

static double error_of_dials(const struct search *s, int aim, bool open)
{
    double sum = 0;
    for (int dial = 0; dial < DIALS; dial++)
        sum += is_open(s, dial) == open ? s->errors[dial][aim] : 0;
    return sum;
}

static double wanted_error(const struct search *s, int aim)
{
    const struct aim own = s->aims[aim];
    return s->judged ? fmax(FINEST_AIM, own.error * search_distance(s, own.output).error)
                     : own.error;
}

/* Little is gained by bringing the open dials' error far below that of the stated ones. */
static double excess_of(const struct search *s, int aim)
{
    const double fixed = error_of_dials(s, aim, false);
    return error_of_dials(s, aim, true) / fmax(wanted_error(s, aim) - fixed, fixed / 4);
}

static int worst_dial(const struct search *s, int aim, bool only_open)
{
    int worst = -1;
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial) && (is_open(s, dial) || !only_open) &&
            (worst < 0 || s->errors[dial][aim] > s->errors[worst][aim]))
            worst = dial;
    return worst;
}

/* The dial to be turned next, by errors that may be of coarser resolutions; -1 if none. */
static int needed_dial(const struct search *s)
{
    for (int aim = 0; aim < s->aim_count; aim++)
        if (excess_of(s, aim) > 1) return worst_dial(s, aim, true);
    return -1;
}

static int stale_dial(const struct search *s)
{
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial) && !s->is_fresh[dial]) return dial;
    return -1;
}

/* An error that was small beside another dial's may be the cause of that, once that dial is fine.
 */
static int outdated_dial(const struct search *s)
{
    const double work = work_at(s, s->resolution);
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial) && !s->is_fresh[dial] && work > OUTDATED * s->stale_work[dial])
            return dial;
    return -1;
}

/* The dial's finer attempt becomes the present one. */
static void turn(struct search *s, int dial)
{
    const struct probe_outputs spare = s->found;
    s->resolution = turned(s, s->resolution, dial);
    s->found = s->finer[dial];
    s->finer[dial] = spare;
    memset(s->is_fresh, 0, sizeof s->is_fresh);
}

/* Makes the first attempt that the solver can hold. Returns false if there is none within the
 * budget.
 */
static bool begin(struct search *s)
{
    for (int failures = 0;; failures++) {
        const double work =
            final_work(s, s->resolution) + (double)s->count * work_at(s, s->resolution);
        s->is_cut_short = !(work <= fmax(s->budget, s->first_budget));
        if (s->is_cut_short) return false;
        if (make_attempt(s, s->resolution, &s->found)) return true;
        if (failures == MAX_FAILURES || worst_dial(s, 0, true) < 0) return false;
        forget_failure(s);
        for (int dial = 0; dial < DIALS; dial++)
            if (has_dial(s, dial) && is_open(s, dial))
                s->resolution = turned(s, s->resolution, dial);
    }
}

static void climb(struct search *s)
{
    for (int dial; (dial = stale_dial(s)) >= 0;) measure_dial(s, dial);
    while (arena_ready(&s->arena)) {
        const int needed = s->is_cut_short ? -1 : needed_dial(s),
                  dial = needed < 0 ? stale_dial(s) : needed;
        if (dial < 0) return;
        if (outdated_dial(s) >= 0)
            measure_dial(s, outdated_dial(s));
        else if (!s->is_fresh[dial])
            measure_dial(s, dial);
        else if (final_work(s, turned(s, s->resolution, dial)) <= s->budget)
            turn(s, dial);
        else
            s->is_cut_short = true;
    }
}

struct resolution search_coarsest(const struct search *s)
{
    struct arena arena = {.backend = s->problem->backend};
    struct plasma plasma = *s->problem->plasma;
    struct problem sample = problem_with(
        s->problem, ensemble_subset(s->problem->ensemble, s->members, s->count, &arena));
    struct resolution r = s->resolution;
    sample.plasma = &plasma;
    if (arena_ready(&arena)) {
        if (s->open.cells) plasma_set_cells(&plasma, r.cells = coarsest_cells(&sample));
        if (s->open.steps) r.steps = fewest_steps(&sample, 0);
        for (int k = 0; k < plasma.species_count; k++)
            if (s->open.sizes[k]) r.sizes[k] = coarsest_size(&sample, k);
    }
    arena_free(&arena);
    return r;
}

void search_run(struct search *s)
{
    const struct problem *problem = s->problem;
    picrom_error *failure = &problem->backend->failure;
    s->arena = (struct arena){.backend = problem->backend};
    s->probes = ensemble_subset(problem->ensemble, s->members, s->count, &s->arena);
    s->found = probe_outputs_create(&s->arena, problem, s->count);
    for (int dial = 0; dial < DIALS; dial++)
        if (has_dial(s, dial)) s->finer[dial] = probe_outputs_create(&s->arena, problem, s->count);
    s->told = wall_seconds();
    if (!arena_ready(&s->arena)) return;
    s->first_work = work_at(s, s->resolution);
    if (begin(s)) climb(s);
    s->is_measured = !failure->status && stale_dial(s) < 0;
    if (failure->status != PICROM_STOPPED) return;
    forget_failure(s); /* which names a time of some attempt */
    fail(failure, PICROM_STOPPED, "stopped on request, in the phase \"%s\"", s->purpose);
}

void search_release(struct search *s) { arena_free(&s->arena); }

/* ---- What it has found ---- */

static struct output_error error_until(const struct search *s, int64_t output, int64_t end)
{
    struct output_error all = {NAN, .bound = NAN};
    for (int dial = 0; dial < DIALS; dial++) {
        if (!has_dial(s, dial)) continue;
        const struct output_error own = dial_error(s, dial, output, end);
        if (!isnan(own.error)) all.error = fmax(0, all.error) + own.error;
        all.size = fmax(all.size, own.size);
    }
    return all;
}

struct output_error search_error(const struct search *s, int64_t output)
{
    return error_until(s, output, all_times(s));
}

struct output_error search_distance(const struct search *s, int64_t output)
{
    return distance_between(s, s->judged, &s->found, output, all_times(s));
}

struct output_error search_change(const struct search *s, const struct probe_outputs *better,
                                  int64_t output)
{
    return distance_between(s, &s->found, better, output, all_times(s));
}

double search_holds_until(const struct search *s, int64_t column, double tolerance)
{
    enum { LOOKS = 200 };
    const int64_t looks = min64(LOOKS, all_times(s));
    int64_t held = 0;
    for (int64_t k = 1; k < looks; k++) {
        const int64_t time = evenly_spaced(k, looks, all_times(s));
        if (error_until(s, column, time + 1).error > tolerance) break;
        held = time;
    }
    return output_time(s->problem->schedule, held);
}

const char *search_fixed_limit(const struct search *s, int aim)
{
    const int dial = worst_dial(s, aim, false);
    if (dial == CELLS_DIAL && s->open.cells && limit_of_cells(s)) return limit_of_cells(s);
    return is_open(s, dial) ? NULL : knob_of(s, dial).name;
}

double search_solves(const struct search *s)
{
    return s->spent / (double)s->count / work_at(s, s->resolution);
}

/* Each dial is taken to converge at its order, until it has an even share of the aim. */
double search_needed_budget(const struct search *s)
{
    double factor = 1;
    for (int dial = 0; dial < DIALS; dial++) {
        double excess = 1;
        for (int aim = 0; aim < s->aim_count && has_dial(s, dial) && is_open(s, dial); aim++)
            excess = fmax(excess, KNOBS * s->errors[dial][aim] / s->aims[aim].error);
        factor *= pow(excess, 1 / order_of(s, dial));
    }
    return RUNG * factor * (s->spent + s->later_solves * work_at(s, s->resolution));
}
