#include "estimate.h"

#include "base/machine.h"
#include "models/full.h"
#include "models/solve.h"
#include "parallel/cost.h"
#include "store/formats/results.h"
#include "store/formats/statistics_tables.h"
#include "store/formats/tables.h"
#include "timing.h"

/* A CPU is timed on one thread, because in a trial this short a thread that starts late would
 * dominate the time. */
static double seconds_per_push(const struct problem *problem)
{
    const double step_work = 2e4, trial_work = 8e5;
    struct backend *backend = problem->backend;
    struct refined small;
    struct text warnings = {0};
    struct arena arena = {.backend = backend};
    struct resolution resolution = resolution_of(problem);
    const double share =
        problem->plasma->is_given ? 1 : fmin(1, step_work / problem->discretisation->step_work);
    for (int k = 0; k < problem->plasma->species_count; k++)
        resolution.sizes[k] = (int64_t)ceil(share * (double)resolution.sizes[k]);
    problem_refine(problem, resolution, &small);
    problem_prepare(&arena, &small.problem);
    small.problem.comm = NULL;
    small.problem.warnings = &warnings;
    small.problem.ensemble = ensemble_slice(problem->ensemble, 0, 1);
    const double work = small.problem.discretisation->step_work,
                 steps = fmin(40, ceil(trial_work / work));
    const int threads = backend->threads;
    backend->threads = 1;
    struct model *model = model_create(&full_traits, &small.problem);
    double best = INFINITY;
    for (int repeat = 0; model && repeat < 5; repeat++)
        best = fmin(best, time_steps(model, (int64_t)steps));
    model_destroy(model);
    arena_free(&arena);
    text_free(&warnings);
    backend->threads = threads;
    return best / work;
}

/* What a run does beside its steps, each in the pushes that it is worth. These are fitted to CPU
 * profiles. */
enum {
    TO_START = 20000000,
    TO_OBSERVE = 1000, /* a solved member at an output time, beside the work on its cells */
    TO_LIST = 300,     /* a member */
    TO_SUMMARISE = 2,  /* a value, for the statistics */
    TO_APPORTION = 40, /* a value, for Sobol's indices, which take at most APPORTIONED members */
    APPORTIONED = 2048,
    TO_SPELL = 4, /* a byte of a table */
};

/* At this rate, results.h5 is laid out, filled, read for the statistics and synchronised. */
#define STORED_BYTES_PER_SECOND 3e8

/* The seconds of a run's set-up and output, if a push takes that long on one thread. */
static double seconds_beside_steps(const struct context *context, struct cost cost,
                                   bool gives_curves, double push)
{
    const struct settings *s = &context->settings;
    const struct discretisation *d = context->problem.discretisation;
    const struct backend *backend = context->problem.backend;
    const double members = (double)s->design.members, times = (double)output_times(&s->schedule);
    const double values = times * (double)diagnostic_count(&s->columns); /* of one member */
    const double starting = backend->own_memory ? 0 : cost.solves * d->start_work + cost.per_start;
    const double rates =
        fit_count(&s->quantities) * RATE_WORK * (gives_curves ? cost.solves : members);
    const double parallel = starting + members * values * (TO_SUMMARISE + cost.per_value) + rates;
    const double serial = TO_START + members * TO_LIST +
                          cost.solves * times * (TO_OBSERVE + d->observing_work) +
                          fmin(members, APPORTIONED) * values * TO_APPORTION +
                          (tables_size(s) + statistics_tables_size(s)) * TO_SPELL;
    const double stored = results_size(s, gives_curves ? stored_count(s) : s->design.members);
    return push * (serial + parallel / backend->threads) + stored / STORED_BYTES_PER_SECOND;
}

static struct estimate estimate_on_host(const struct problem *problem, struct work work,
                                        double push)
{
    const double unit =
        push * work.steps / problem->backend->threads / process_count(problem->comm);
    return (struct estimate){unit * pushes_per_step(work),
                             unit * ((double)problem->ensemble.count * work.per_solve)};
}

/* The seconds of a whole run of that model for `members` members, extrapolated from one output and
 * a fraction of a second of steps of `timed` of them. Those are a whole cycle of the
 * model's work, if time allows. */
static double time_some(struct context *context, struct model_traits traits, int64_t members,
                        int64_t timed)
{
    enum { FEWEST_STEPS = 10 };
    const double trial_seconds = 0.3;
    const struct schedule *schedule = context->problem.schedule;
    struct text warnings = {0}; /* the trial's warnings do not apply to the run */
    struct arena arena = {.backend = context->problem.backend};
    struct problem part = timed_problem(context, min64(members, timed));
    if (traits.make_typical) traits.make_typical(&traits);
    part.warnings = &warnings;
    const struct matrix table = diagnostics_table(&arena, &part, part.ensemble.count);
    struct model *model = model_create(&traits, &part);
    double seconds = 0;
    if (model) {
        const double affordable = fmax(1, trial_seconds / warm_up(model)),
                     wanted = (double)max64(FEWEST_STEPS, traits.cycle_steps),
                     per_step = time_steps(model, (int64_t)fmin(affordable, wanted)),
                     began = wall_seconds();
        model_observe(model, table);
        seconds = per_step * (double)schedule->steps +
                  (wall_seconds() - began) * (double)output_times(schedule);
    }
    model_destroy(model);
    arena_free(&arena);
    text_free(&warnings);
    return seconds * (double)members / (double)part.ensemble.count;
}

static double time_run(struct context *context, struct model_traits traits, int64_t members)
{
    return time_some(context, traits, members, timed_members(context, &traits));
}

double estimate_full_solve(struct context *context)
{
    const struct backend *backend = context->problem.backend;
    const int64_t most = timed_members(context, &full_traits),
                  busy = (int64_t)all_max(context->problem.comm, 8 * backend->threads);
    return time_some(context, full_traits, context->problem.ensemble.count,
                     backend->own_memory ? most : min64(most, busy));
}

static struct estimate estimate_on_device(struct context *context)
{
    const int64_t members = context->problem.ensemble.count,
                  solves = (int64_t)context->work.cost.solves;
    const double all = time_run(context, full_traits, members),
                 solved = solves == members ? all
                          : solves          ? time_run(context, full_traits, solves)
                                            : 0,
                 reduced =
                     context->work.cost.bases ? time_run(context, context->traits, members) : 0;
    return (struct estimate){solved + reduced, all};
}

struct estimate estimate_run(struct context *context)
{
    const bool on_device = context->problem.backend->own_memory > 0;
    const double push = on_device ? NOMINAL_PUSH_SECONDS : seconds_per_push(&context->problem);
    struct estimate estimate = on_device ? estimate_on_device(context)
                                         : estimate_on_host(&context->problem, context->work, push);
    estimate.seconds +=
        seconds_beside_steps(context, context->work.cost, context->traits.gives_curves, push);
    estimate.fom_seconds += seconds_beside_steps(
        context, (struct cost){.solves = (double)context->problem.ensemble.count}, false, push);
    return estimate;
}
