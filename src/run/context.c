#include "context.h"

#include "accuracy/convergence.h"
#include "base/hdf5_lock.h"
#include "base/machine.h"
#include "ensemble/design.h"
#include "store/folder/stage.h"
#include "store/formats/results.h"

#include <omp.h>
#include <stdlib.h>

static bool check_given(const struct context *context, picrom_error *error)
{
    const struct settings *s = &context->settings;
    for (int k = 0; s->plasma.is_given && k < s->plasma.species_count; k++) {
        const struct species *species = &s->plasma.species[k];
        if (!species->given.x)
            return fail(error, PICROM_BAD_INPUT,
                        "%s: plasma.loading: \"given\" needs arrays for the %s, from plasma.file, "
                        "from picrom_case_set_species in C, or as x and v in Python",
                        context->source, species->name);
        if (species->given.members > 1 && species->given.members != s->design.members)
            return fail(error, PICROM_BAD_INPUT,
                        "%s: ensemble.members: the case has %lld members, but the %s of %lld were "
                        "given; make them agree",
                        context->source, (long long)s->design.members, species->name,
                        (long long)species->given.members);
    }
    return true;
}

/* Whatever is wrong with the checkpoint is reported when the folder is claimed. */
static struct column_list checkpoint_columns(struct folder folder, picrom_error *error)
{
    picrom_error absence = {0};
    folder.error = &absence;
    hdf5_enter();
    struct store checkpoint = store_open(&folder, CHECKPOINT_FILE);
    const struct column_list columns = stored_columns(&checkpoint);
    store_close(&checkpoint);
    hdf5_leave();
    if (absence.status == PICROM_NO_MEMORY) fail_memory(error);
    return columns;
}

/* The case with what it takes over from the run that it resumes. */
static picrom_case *inherit(struct context *context, const picrom_case *document,
                            picrom_error *error)
{
    struct folder folder = {0};
    folder_open(&folder, folder_for(context->options.out, case_name(document).text, NULL).text,
                true, error);
    /* A staged run with a summary has finished, and will move in when the folder is opened. */
    const bool is_whole = path_exists(staged_path(&folder, SUMMARY_FILE).text),
               finished = is_whole || stage_continues_finished(&folder);
    folder.staged = (is_whole || !finished) && path_exists(staged_path(&folder, CASE_FILE).text);
    picrom_case *inherited = case_inherit(document, folder_path(&folder, CASE_FILE).text,
                                          finished ? &context->kept : NULL, error);
    if (inherited) inherited->columns = checkpoint_columns(folder, error);
    folder_close(&folder);
    return inherited;
}

picrom_case *context_copy_case(const struct context *context, const picrom_case *document,
                               picrom_error *error)
{
    picrom_case *copy = case_copy(document, error);
    if (copy && context->choices) case_take_choices(copy, context->choices, error);
    return copy;
}

static bool resolve(struct context *context, const picrom_case *document, picrom_error *error)
{
    settings_release(&context->settings);
    text_free(&context->warnings);
    return !error->status && case_resolve(document, &context->settings, &context->warnings,
                                          &context->listener, error);
}

/* A stored run opens and resumes with the step that it has. */
static bool check_step(const struct context *context, const picrom_case *document,
                       picrom_error *error)
{
    const bool is_stored = context->options.resume && document->choices;
    return !context->settings.derived.step_misses_drive || is_stored ||
           fail(error, PICROM_BAD_INPUT,
                "%s: time.step: is too long to follow the drive, which would act as another one or "
                "not at all; remove this key, or lower it",
                context->source);
}

/* Checks the case, and again once its resolution is chosen, since much follows from that. */
static bool settle(struct context *context, const picrom_case *document, enum purpose purpose,
                   picrom_error *error)
{
    const struct settings *settings = &context->settings;
    if (!resolve(context, document, error) || purpose == FOR_ANALYSIS) return !error->status;
    if (!check_given(context, error) || !check_step(context, document, error)) return false;
    if (!problem_of(settings, NULL).is_chosen || (document->choices && !context->options.resume))
        return true;
    context_choose(context, error);
    picrom_case *chosen = error->status ? NULL : context_copy_case(context, document, error);
    if (settings->derived.is_provisional) resolve(context, chosen, error);
    case_destroy(chosen);
    if (!error->status) warn_of_budget(context);
    return !error->status;
}

static struct work work_of(const struct context *context, enum purpose purpose)
{
    const struct problem *problem = &context->problem;
    const double members = (double)problem->ensemble.count,
                 outputs_per_step = 1.0 / (double)problem->schedule->output_steps;
    struct work work = {context->traits.cost, (double)problem->schedule->steps,
                        problem->discretisation->step_work * (1 + outputs_per_step)};
    work.cost.solves = fmin(work.cost.solves + (double)context->traits.held_out, members);
    if (purpose == FOR_COMPARISON) work.cost.solves += members;
    if (purpose == FOR_CONVERGENCE)
        work.cost = (struct cost){
            .solves = convergence_work(problem) *
                      (double)convergence_members(problem, context->settings.verified_members)};
    if (purpose >= FOR_SWEEP) work.cost = (struct cost){0};
    return work;
}

static void take_backend(struct context *context, struct backend *backend)
{
    const double limit = context->settings.memory_limit;
    context->failure = context->comm.failure = &backend->failure;
    context->arena.backend = context->problem.backend = backend;
    backend->listener = &context->listener;
    /* A user who counts or places the threads gets them all, whatever else is running. */
    if (!context->options.threads && !getenv("OMP_NUM_THREADS") &&
        omp_get_proc_bind() == omp_proc_bind_false) {
        backend->free_cores = free_cores;
        backend->watch = &context->cores;
    }
    if (context->choice.unusable)
        text_add(&context->warnings, "the GPU cannot be used, so the CPU takes its place: %s\n",
                 text_string(&context->choice.reason));
    context->limit =
        fmin(limit == AUTO ? USABLE_SHARE * free_memory(context->comm.link.local_count) : limit,
             USABLE_SHARE * free_addresses(backend->threads));
    if (context->comm.link.count > 1) context_share(context);
    context->device_limit =
        fmin(USABLE_SHARE * backend->own_memory, limit == AUTO ? INFINITY : limit);
}

bool context_open(struct context *context, const picrom_case *document,
                  const picrom_options *options, enum purpose purpose, picrom_error *error)
{
    *context = (struct context){.options = options ? *options : (picrom_options){0}};
    communicator_open(&context->comm, context->options.communicator, error);
    if (error->status) return false;
    if (!document) return fail(error, PICROM_BAD_INPUT, "the argument `problem` is NULL");
    context->listener = (struct listener){context->options.progress, .user = context->options.user};
    context->source = strdup(document->source);
    if (!context->source) return fail_memory(error);
    picrom_case *inherited = context->options.resume ? inherit(context, document, error) : NULL;
    const bool is_settled = settle(context, inherited ? inherited : document, purpose, error);
    case_destroy(inherited);
    if (!is_settled) return false;
    struct problem *problem = &context->problem;
    *problem = problem_of(&context->settings, &context->warnings);
    *problem = problem_copy(problem, &context->discretisation);
    problem->source = context->source;
    problem->comparing = purpose == FOR_COMPARISON;
    problem->batch = problem->ensemble.count;
    context->traits = traits_of(&context->settings, problem);
    context->work = work_of(context, purpose);
    struct backend *backend =
        backend_open(&context->options, &context->comm.link,
                     purpose == FOR_TIMING ? NULL : &context->work, &context->choice, error);
    if (!backend) return false;
    take_backend(context, backend);
    if (purpose < FOR_SWEEP && purpose != FOR_CONVERGENCE && !backend->failure.status)
        problem_divide(problem, problem->comparing ? 0 : context->traits.solves_at_once);
    return !backend->failure.status;
}

struct footprint context_needs(const struct context *context, struct footprint work)
{
    struct arena plan = {.backend = context->problem.backend, .planning = true, .bytes = work};
    union options copy;
    struct problem problem = problem_copy(&context->problem, &copy);
    ensemble_design(&context->settings.design, &plan);
    problem_prepare(&plan, &problem);
    return context->device_limit > 0
               ? plan.bytes
               : (struct footprint){.host = plan.bytes.host + plan.bytes.backend};
}

double context_spare(const struct context *context, struct footprint work)
{
    const struct footprint needed = context_needs(context, work);
    const double spare = context->limit - needed.host;
    const double own =
        context->device_limit > 0 && spare >= 0 ? context->device_limit - needed.backend : spare;
    return -all_max(context->problem.comm, -own);
}

bool context_admit(struct context *context, struct footprint work)
{
    const struct footprint needed = context_needs(context, work);
    const double spare = context_spare(context, work);
    const bool on_host = needed.host > context->limit;
    if (on_host || (context->device_limit > 0 && needed.backend > context->device_limit))
        return fail(context->failure, PICROM_BAD_INPUT,
                    "%s: memory_limit: the run needs %s%s, over the limit of %s; lower "
                    "%s or ensemble.members, or raise output.every%s",
                    context->source, byte_size(on_host ? needed.host : needed.backend).text,
                    on_host ? "" : " of device memory",
                    byte_size(on_host ? context->limit : context->device_limit).text,
                    solver_of(&context->problem)->size_key,
                    on_host ? "" : ", or use --backend cpu");
    context->problem.host_limit = context->limit;
    context->problem.spare_bytes = spare;
    if (context->is_prepared) return !context->failure->status;
    context->is_prepared = true;
    context->problem.ensemble = ensemble_design(&context->settings.design, &context->arena);
    problem_prepare(&context->arena, &context->problem);
    return !context->failure->status;
}

void context_close(struct context *context, picrom_error *error)
{
    struct backend *backend = context->problem.backend;
    if (backend && context->listener.is_stopping)
        fail(context->failure, PICROM_STOPPED, "stopped on request");
    if (backend && !backend->failure.status) backend->failure = *error;
    communicator_close(&context->comm);
    if (backend) {
        if (backend->failure.status && !error->status) *error = backend->failure;
        arena_free(&context->arena);
        backend->ops.destroy(backend);
    }
    cJSON_Delete(context->choices);
    solver_errors_release(&context->solver_errors);
    free(context->source);
    settings_release(&context->settings);
    text_free(&context->warnings);
    text_free(&context->kept);
    text_free(&context->choice.reason);
}

static const char *what_is_divided(const struct context *context)
{
    return divides_states(&context->problem) ? solver_of(&context->problem)->size_name : "members";
}

void context_describe(const struct context *context, const char *model, picrom_report *report)
{
    const struct settings *settings = &context->settings;
    report_string(report, "name", settings->name);
    report_string(report, "model", model);
    report_string(report, "solver", solver_of(&context->problem)->name);
    report_string(report, "backend", context->problem.backend->name);
    report_string(report, "isa", context->problem.backend->isa);
    if (*context->problem.backend->device)
        report_string(report, "device", context->problem.backend->device);
    if (context->choice.reason.length)
        report_string(report, "backend_reason", context->choice.reason.data);
    report_number(report, "threads", context->problem.backend->threads);
    report_number(report, "ranks", context->comm.link.count);
    if (context->comm.link.count > 1) {
        report_string(report, "divided", what_is_divided(context));
        report_number(report, "communication.reductions", context->comm.reductions);
        report_number(report, "communication.bytes", context->comm.bytes);
    }
    report_number(report, "members", (double)settings->design.members);
    report_number(report, solver_of(&context->problem)->size_name,
                  (double)context->problem.discretisation->size);
    report_number(report, "steps", (double)settings->schedule.steps);
}

void context_name_backend(const struct context *context, struct text *text)
{
    backend_name(context->problem.backend, text);
    if (context->comm.link.count > 1)
        text_add(text, " on each of %d ranks, which divide the %s", context->comm.link.count,
                 what_is_divided(context));
    text_add(text, "\n");
    if (context->choice.reason.length && !context->choice.unusable)
        text_add(text, "  %s GPU is used: %s\n", context->device_limit > 0 ? "the" : "no",
                 context->choice.reason.data);
}
