#include "context.h"

#include "base/machine.h"
#include "ensemble/design.h"
#include "store/folder/stage.h"

#include <omp.h>
#include <stdlib.h>

#define USABLE_SHARE 0.8

static bool check_given(const struct context *context, picrom_error *error)
{
    const struct settings *s = &context->settings;
    for (int k = 0; s->plasma.loading == LOADING_GIVEN && k < s->plasma.species_count; k++) {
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

static int64_t held_out_count(const struct context *context)
{
    const struct method *m = &context->settings.method;
    const int64_t members = context->settings.design.members;
    if (context->traits.exact || context->traits.type->train || !m->verify.members) return 0;
    const int64_t wanted = max64(m->verify.members, m->tolerances.count ? FEWEST_HELD_OUT : 0);
    /* If a growing rank's samples leave too few others to confirm a tolerance, all are checked. */
    const bool too_few = m->grows && members < context->traits.followed + wanted;
    return too_few ? members : min64(wanted, members);
}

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
    folder_close(&folder);
    return inherited;
}

static bool resolve(struct context *context, const picrom_case *document, picrom_error *error)
{
    picrom_case *inherited = context->options.resume ? inherit(context, document, error) : NULL;
    const bool resolved =
        !error->status && case_resolve(inherited ? inherited : document, &context->settings,
                                       &context->warnings, &context->listener, error);
    case_destroy(inherited);
    return resolved;
}

bool context_open(struct context *context, const picrom_case *document,
                  const picrom_options *options, enum purpose purpose, picrom_error *error)
{
    *context = (struct context){.purpose = purpose};
    communicator_open(&context->comm, options ? options->communicator : NULL, error);
    if (error->status) return false;
    if (!document) return fail(error, PICROM_BAD_INPUT, "the argument `problem` is NULL");
    if (options) context->options = *options;
    context->listener = (struct listener){context->options.progress, .user = context->options.user};
    context->source = strdup(document->source);
    if (!context->source) return fail_memory(error);
    const struct settings *settings = &context->settings;
    if (!resolve(context, document, error) ||
        (purpose != FOR_ANALYSIS && !check_given(context, error)))
        return false;
    context->settings.schedule.comparing = purpose == FOR_COMPARISON;
    const struct model_traits *traits = &context->traits;
    const int64_t members = settings->design.members;
    context->traits = traits_of(settings, settings->model);
    context->held_out = held_out_count(context);
    struct work *work = &context->work;
    *work = (struct work){traits->cost, (double)settings->schedule.steps,
                          (double)settings->plasma.particles *
                              (1 + 1.0 / (double)settings->schedule.output_steps)};
    work->cost.solves = fmin(work->cost.solves + (double)context->held_out, (double)members);
    if (purpose == FOR_COMPARISON) work->cost.solves += (double)members;
    if (purpose == FOR_ANALYSIS) work->cost = (struct cost){0};
    struct backend *backend =
        backend_open(&context->options, &context->comm.link, purpose == FOR_TIMING ? NULL : work,
                     &context->choice, error);
    if (!backend) return false;
    /* A user who counts or places the threads gets them all, whatever else is running. */
    if (!context->options.threads && !getenv("OMP_NUM_THREADS") &&
        omp_get_proc_bind() == omp_proc_bind_false) {
        backend->free_cores = free_cores;
        backend->watch = &context->cores;
    }
    if (context->choice.unusable)
        text_add(&context->warnings, "the GPU cannot be used, so the CPU takes its place: %s\n",
                 text_string(&context->choice.reason));
    context->failure = context->comm.failure = &backend->failure;
    context->arena.backend = backend;
    context->limit = fmin(settings->memory_limit == AUTO
                              ? USABLE_SHARE * free_memory(context->comm.link.local_count)
                              : settings->memory_limit,
                          USABLE_SHARE * free_addresses(backend->threads));
    context->problem = problem_of(settings, &context->warnings);
    context->problem.backend = backend;
    context->problem.source = context->source;
    backend->listener = &context->listener;
    if (context->comm.link.count > 1) context_share(context);
    context->device_limit =
        fmin(USABLE_SHARE * backend->own_memory,
             settings->memory_limit == AUTO ? INFINITY : settings->memory_limit);
    return !context->failure->status;
}

struct footprint context_needs(const struct context *context, struct footprint work)
{
    struct arena plan = {.backend = context->problem.backend, .planning = true, .bytes = work};
    struct problem problem = context->problem;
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
                    "plasma.particles or ensemble.members, or raise output.every%s",
                    context->source, byte_size(on_host ? needed.host : needed.backend).text,
                    on_host ? "" : " of device memory",
                    byte_size(on_host ? context->limit : context->device_limit).text,
                    on_host ? "" : ", or use --backend cpu");
    context->problem.host_limit = context->limit;
    context->problem.spare_bytes = spare;
    context->problem.ensemble = ensemble_design(&context->settings.design, &context->arena);
    problem_prepare(&context->arena, &context->problem);
    return !context->failure->status;
}

void context_close(struct context *context, picrom_error *error)
{
    struct backend *backend = context->problem.backend;
    if (backend && context->stopping) fail(context->failure, PICROM_STOPPED, "stopped on request");
    if (backend && !backend->failure.status) backend->failure = *error;
    communicator_close(&context->comm);
    if (backend) {
        if (backend->failure.status && !error->status) *error = backend->failure;
        arena_free(&context->arena);
        backend->ops.destroy(backend);
    }
    free(context->source);
    settings_release(&context->settings);
    text_free(&context->warnings);
    text_free(&context->kept);
    text_free(&context->choice.reason);
}

bool context_progress(struct context *context, const char *phase, double fraction)
{
    if (!context->failure->status) listener_tell(&context->listener, phase, fraction);
    context->stopping = all_max(&context->comm, context->listener.wants_stop) > 0;
    return !context->failure->status && !context->stopping;
}

void context_describe(const struct context *context, picrom_report *report)
{
    const struct settings *settings = &context->settings;
    report_string(report, "name", settings->name);
    report_string(report, "model", context->traits.name);
    report_string(report, "backend", context->problem.backend->name);
    report_string(report, "isa", context->problem.backend->isa);
    if (*context->problem.backend->device)
        report_string(report, "device", context->problem.backend->device);
    if (context->choice.reason.length)
        report_string(report, "backend_reason", context->choice.reason.data);
    report_number(report, "threads", context->problem.backend->threads);
    report_number(report, "ranks", context->comm.link.count);
    if (context->comm.link.count > 1) {
        report_string(report, "divided",
                      divides_particles(&context->problem) ? "particles" : "members");
        report_number(report, "communication.reductions", context->comm.reductions);
        report_number(report, "communication.bytes", context->comm.bytes);
    }
    report_number(report, "members", (double)settings->design.members);
    report_number(report, "particles", (double)settings->plasma.particles);
    report_number(report, "steps", (double)settings->schedule.steps);
}

void context_name_backend(const struct context *context, struct text *text)
{
    backend_name(context->problem.backend, text);
    if (context->comm.link.count > 1)
        text_add(text, " on each of %d ranks, which divide the %s", context->comm.link.count,
                 divides_particles(&context->problem) ? "particles" : "members");
    text_add(text, "\n");
    if (context->choice.reason.length && !context->choice.unusable)
        text_add(text, "  %s GPU is used: %s\n", context->device_limit > 0 ? "the" : "no",
                 context->choice.reason.data);
}
