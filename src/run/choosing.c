/* Chooses the parts of the resolution that a case leaves open. */
#include "accuracy/screening.h"
#include "base/error.h"
#include "base/machine.h"
#include "context.h"
#include "ensemble/design.h"

/* The errors are estimates from a few members, so the search aims at this share of a tolerance. A
 * model that has a tolerance of its own needs most of it. */
#define OWN_SHARE 0.7
#define SHARE_BESIDE_MODEL 0.35

/* However low the budget, the first resolution's error is measured if that costs no more seconds.
 */
#define FIRST_SECONDS 1.0

/* Looking for the hardest members may cost this much. A resumed run must find the same ones, so it
 * does not follow the budget. */
#define SCREENING_SECONDS 1.0

/* One aim of the search, and the tolerance that it stands for. */
static void add_aim(struct search *s, double *tolerances, const char *name, double tolerance,
                    double share)
{
    const int64_t output = output_find(s->problem->columns, s->problem->quantities, name);
    tolerances[s->aim_count] = tolerance;
    /* A search keeps no wide diagnostics, so the field energy stands for them. */
    s->aims[s->aim_count++] = (struct aim){output < 0 ? FIELD_ENERGY : output, share * tolerance};
}

/* A tolerance that is a number is the field energy's, but the quantities should not be far worse.
 */
static void list_aims(struct search *s, const struct settings *settings, bool has_model,
                      double *tolerances)
{
    const struct tolerances all = resolution_tolerances(settings);
    const double share = has_model ? SHARE_BESIDE_MODEL : OWN_SHARE;
    for (int k = 0; k < all.count; k++)
        add_aim(s, tolerances, all.list[k].name, all.list[k].value, share);
    for (int k = 0; all.form == TOLERANCE_NUMBER && k < settings->quantities.count; k++)
        add_aim(s, tolerances, settings->quantities.list[k].name, all.list->value, share);
}

static void judge(struct solver_errors *errors, const struct search *s, const double *tolerances)
{
    const struct problem *problem = s->problem;
    const int64_t columns = diagnostic_count(problem->columns);
    errors->holds_until = time_at(problem->schedule, problem->schedule->steps);
    for (int aim = 0; aim < s->aim_count; aim++) {
        const int64_t output = s->aims[aim].output;
        if (!(errors->outputs[output].error > tolerances[aim])) continue;
        const int64_t column =
            output < columns ? output : problem->quantities->list[output - columns].column;
        errors->holds_until =
            fmin(errors->holds_until, search_holds_until(s, column, tolerances[aim]));
        if (!errors->limiting_knob) errors->limiting_knob = search_fixed_limit(s, aim);
        if (s->is_cut_short) errors->needed_budget = NOMINAL_PUSH_SECONDS * search_needed_budget(s);
    }
}

static void run_search(struct context *context, const struct problem *problem)
{
    const struct settings *settings = &context->settings;
    const struct model_traits traits = traits_of(settings, problem);
    const struct work model = {traits.cost, .per_solve = problem->discretisation->step_work};
    const int64_t wanted =
        min64(MAX_PROBES - HARDEST_MEMBERS, 4 + 2 * (int64_t)settings->design.parameter_count);
    struct search search = {
        problem,
        min64(wanted, problem->ensemble.count),
        .resolution = resolution_of(problem),
        settings->derived.open,
        !settings->derived.is_provisional,
        .budget = settings->budget / NOMINAL_PUSH_SECONDS,
        .later_solves = pushes_per_step(model) / model.per_solve + (double)traits.held_out,
        .first_budget = FIRST_SECONDS / NOMINAL_PUSH_SECONDS,
        .memory = settings->memory_limit == AUTO
                      ? USABLE_SHARE * free_memory(context->comm.link.local_count)
                      : settings->memory_limit,
        .purpose = "choosing"};
    double tolerances[MAX_AIMS] = {0};
    spread_members(problem->ensemble, search.count, search.members);
    screen_members(&search, SCREENING_SECONDS / NOMINAL_PUSH_SECONDS);
    list_aims(&search, settings, traits.chosen, tolerances);
    search_run(&search);
    solver_errors_take(&context->solver_errors, &search);
    if (context->solver_errors.outputs) judge(&context->solver_errors, &search, tolerances);
    context->choices = choices_of(settings, search.resolution);
    if (!context->choices) fail_memory(&problem->backend->failure);
    search_release(&search);
}

/* The work that decides on the run's back end is not known yet, so the search has its own. Each
 * process makes the whole search, and so finds the same. */
void context_choose(struct context *context, picrom_error *error)
{
    const double began = wall_seconds();
    struct backend_choice choice = {0};
    struct text warnings = {0};
    struct backend *backend = backend_open(&context->options, &context->comm.link,
                                           &(struct work){.steps = 0}, &choice, error);
    text_free(&choice.reason);
    if (!backend) return;
    backend->listener = &context->listener;
    struct arena arena = {.backend = backend};
    struct problem problem = problem_of(&context->settings, &warnings);
    problem.backend = backend;
    problem.source = context->source;
    problem.ensemble = ensemble_design(&context->settings.design, &arena);
    if (arena_ready(&arena)) run_search(context, &problem);
    if (backend->failure.status) *error = backend->failure;
    arena_free(&arena);
    text_free(&warnings);
    backend->ops.destroy(backend);
    context->solver_errors.seconds = wall_seconds() - began;
}

void warn_of_budget(struct context *context)
{
    const struct solver_errors *errors = &context->solver_errors;
    const double unit = pow(10, floor(log10(errors->needed_budget)));
    if (!errors->outputs)
        text_add(&context->warnings,
                 "the budget of %g s, or the memory, does not suffice to test any resolution, so "
                 "the coarsest is taken; raise budget\n",
                 context->settings.budget);
    else if (errors->needed_budget && !errors->limiting_knob)
        text_add(&context->warnings,
                 "the budget of %g s ends before the tolerance is met, which would need roughly %g "
                 "s or more\n",
                 context->settings.budget, unit * ceil(errors->needed_budget / unit));
}
