#include "context.h"

#include "base/machine.h"
#include "ensemble/design.h"
#include "store/folder/stage.h"

#include <omp.h>
#include <stdlib.h>

#define USABLE_SHARE 0.8

static bool check_given(const struct session *session, picrom_error *error)
{
    const struct settings *s = &session->settings;
    for (int k = 0; s->plasma.loading == LOADING_GIVEN && k < s->plasma.species_count; k++) {
        const struct species *species = &s->plasma.species[k];
        if (!species->given.x)
            return fail(error, PICROM_BAD_INPUT,
                        "%s: plasma.loading: \"given\" needs arrays for the %s, from plasma.file, "
                        "from picrom_case_set_species in C, or as x and v in Python",
                        session->source, species->name);
        if (species->given.members > 1 && species->given.members != s->design.members)
            return fail(error, PICROM_BAD_INPUT,
                        "%s: ensemble.members: the case has %lld members, but the %s of %lld were "
                        "given; make them agree",
                        session->source, (long long)s->design.members, species->name,
                        (long long)species->given.members);
    }
    return true;
}

static int64_t held_out_count(const struct session *session)
{
    const struct method *m = &session->settings.method;
    const int64_t members = session->settings.design.members;
    if (session->traits.exact || session->traits.type->train || !m->verify.members) return 0;
    const int64_t wanted = max64(m->verify.members, m->tolerances.count ? FEWEST_HELD_OUT : 0);
    /* If a growing rank's samples leave too few others to confirm a tolerance, all are checked. */
    const bool too_few = m->grows && members < session->traits.followed + wanted;
    return too_few ? members : min64(wanted, members);
}

static picrom_case *inherit(struct session *session, const picrom_case *document,
                            picrom_error *error)
{
    struct folder folder = {0};
    folder_open(&folder, folder_for(session->options.out, case_name(document).text, NULL).text,
                true, error);
    /* A staged run with a summary has finished, and will move in when the folder is opened. */
    const bool is_whole = path_exists(staged_path(&folder, SUMMARY_FILE).text),
               finished = is_whole || stage_continues_finished(&folder);
    folder.staged = (is_whole || !finished) && path_exists(staged_path(&folder, CASE_FILE).text);
    picrom_case *inherited = case_inherit(document, folder_path(&folder, CASE_FILE).text,
                                          finished ? &session->kept : NULL, error);
    folder_close(&folder);
    return inherited;
}

static bool resolve(struct session *session, const picrom_case *document, picrom_error *error)
{
    picrom_case *inherited = session->options.resume ? inherit(session, document, error) : NULL;
    const bool resolved =
        !error->status && case_resolve(inherited ? inherited : document, &session->settings,
                                       &session->warnings, &session->listener, error);
    case_destroy(inherited);
    return resolved;
}

bool session_open(struct session *session, const picrom_case *document,
                  const picrom_options *options, enum purpose purpose, picrom_error *error)
{
    *session = (struct session){.purpose = purpose};
    communicator_open(&session->comm, options ? options->communicator : NULL, error);
    if (error->status) return false;
    if (!document) return fail(error, PICROM_BAD_INPUT, "the argument `problem` is NULL");
    if (options) session->options = *options;
    session->listener = (struct listener){session->options.progress, .user = session->options.user};
    session->source = strdup(document->source);
    if (!session->source) return fail_memory(error);
    const struct settings *settings = &session->settings;
    if (!resolve(session, document, error) ||
        (purpose != FOR_ANALYSIS && !check_given(session, error)))
        return false;
    session->settings.schedule.comparing = purpose == FOR_COMPARISON;
    const struct model_traits *traits = &session->traits;
    const int64_t members = settings->design.members;
    session->traits = traits_of(settings, settings->model);
    session->held_out = held_out_count(session);
    struct work *work = &session->work;
    *work = (struct work){traits->cost, (double)settings->schedule.steps,
                          (double)settings->plasma.particles *
                              (1 + 1.0 / (double)settings->schedule.output_steps)};
    work->cost.solves = fmin(work->cost.solves + (double)session->held_out, (double)members);
    if (purpose == FOR_COMPARISON) work->cost.solves += (double)members;
    if (purpose == FOR_ANALYSIS) work->cost = (struct cost){0};
    struct backend *backend =
        backend_open(&session->options, &session->comm.link, purpose == FOR_TIMING ? NULL : work,
                     &session->choice, error);
    if (!backend) return false;
    /* A user who counts or places the threads gets them all, whatever else is running. */
    if (!session->options.threads && !getenv("OMP_NUM_THREADS") &&
        omp_get_proc_bind() == omp_proc_bind_false) {
        backend->free_cores = free_cores;
        backend->watch = &session->cores;
    }
    if (session->choice.unusable)
        text_add(&session->warnings, "the GPU cannot be used, so the CPU takes its place: %s\n",
                 text_string(&session->choice.reason));
    session->failure = session->comm.failure = &backend->failure;
    session->arena.backend = backend;
    session->limit = fmin(settings->memory_limit == AUTO
                              ? USABLE_SHARE * free_memory(session->comm.link.local_count)
                              : settings->memory_limit,
                          USABLE_SHARE * free_addresses(backend->threads));
    session->problem = problem_of(settings, &session->warnings);
    session->problem.backend = backend;
    session->problem.source = session->source;
    backend->listener = &session->listener;
    if (session->comm.link.count > 1) session_share(session);
    session->device_limit =
        fmin(USABLE_SHARE * backend->own_memory,
             settings->memory_limit == AUTO ? INFINITY : settings->memory_limit);
    return !session->failure->status;
}

struct footprint session_needs(const struct session *session, struct footprint work)
{
    struct arena plan = {.backend = session->problem.backend, .planning = true, .bytes = work};
    struct problem problem = session->problem;
    ensemble_design(&session->settings.design, &plan);
    problem_prepare(&plan, &problem);
    return session->device_limit > 0
               ? plan.bytes
               : (struct footprint){.host = plan.bytes.host + plan.bytes.backend};
}

double session_spare(const struct session *session, struct footprint work)
{
    const struct footprint needed = session_needs(session, work);
    const double spare = session->limit - needed.host;
    const double own =
        session->device_limit > 0 && spare >= 0 ? session->device_limit - needed.backend : spare;
    return -all_max(session->problem.comm, -own);
}

bool session_admit(struct session *session, struct footprint work)
{
    const struct footprint needed = session_needs(session, work);
    const double spare = session_spare(session, work);
    const bool on_host = needed.host > session->limit;
    if (on_host || (session->device_limit > 0 && needed.backend > session->device_limit))
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: memory_limit: the run needs %s%s, over the limit of %s; lower "
                    "plasma.particles or ensemble.members, or raise output.every%s",
                    session->source, byte_size(on_host ? needed.host : needed.backend).text,
                    on_host ? "" : " of device memory",
                    byte_size(on_host ? session->limit : session->device_limit).text,
                    on_host ? "" : ", or use --backend cpu");
    session->problem.host_limit = session->limit;
    session->problem.spare_bytes = spare;
    session->problem.ensemble = ensemble_design(&session->settings.design, &session->arena);
    problem_prepare(&session->arena, &session->problem);
    return !session->failure->status;
}

void session_close(struct session *session, picrom_error *error)
{
    struct backend *backend = session->problem.backend;
    if (backend && session->stopping) fail(session->failure, PICROM_STOPPED, "stopped on request");
    if (backend && !backend->failure.status) backend->failure = *error;
    communicator_close(&session->comm);
    if (backend) {
        if (backend->failure.status && !error->status) *error = backend->failure;
        arena_free(&session->arena);
        backend->ops.destroy(backend);
    }
    free(session->source);
    settings_release(&session->settings);
    text_free(&session->warnings);
    text_free(&session->kept);
    text_free(&session->choice.reason);
}

bool session_progress(struct session *session, const char *phase, double fraction)
{
    if (!session->failure->status) listener_tell(&session->listener, phase, fraction);
    session->stopping = all_max(&session->comm, session->listener.wants_stop) > 0;
    return !session->failure->status && !session->stopping;
}

void session_describe(const struct session *session, picrom_report *report)
{
    const struct settings *settings = &session->settings;
    report_string(report, "name", settings->name);
    report_string(report, "model", session->traits.name);
    report_string(report, "backend", session->problem.backend->name);
    report_string(report, "isa", session->problem.backend->isa);
    if (*session->problem.backend->device)
        report_string(report, "device", session->problem.backend->device);
    if (session->choice.reason.length)
        report_string(report, "backend_reason", session->choice.reason.data);
    report_number(report, "threads", session->problem.backend->threads);
    report_number(report, "ranks", session->comm.link.count);
    if (session->comm.link.count > 1) {
        report_string(report, "divided",
                      divides_particles(&session->problem) ? "particles" : "members");
        report_number(report, "communication.reductions", session->comm.reductions);
        report_number(report, "communication.bytes", session->comm.bytes);
    }
    report_number(report, "members", (double)settings->design.members);
    report_number(report, "particles", (double)settings->plasma.particles);
    report_number(report, "steps", (double)settings->schedule.steps);
}

void session_name_backend(const struct session *session, struct text *text)
{
    backend_name(session->problem.backend, text);
    if (session->comm.link.count > 1)
        text_add(text, " on each of %d ranks, which divide the %s", session->comm.link.count,
                 divides_particles(&session->problem) ? "particles" : "members");
    text_add(text, "\n");
    if (session->choice.reason.length && !session->choice.unusable)
        text_add(text, "  %s GPU is used: %s\n", session->device_limit > 0 ? "the" : "no",
                 session->choice.reason.data);
}
