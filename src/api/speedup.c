/* The time per step of each model, against the number of members. */
#include "base/machine.h"
#include "io/tables.h"
#include "timing.h"

enum { MODELS = MODEL_COLLOCATION + 1, DEFAULT_STEPS = 100, MAX_SIZES = 64 };

struct timing {
    int64_t measured;
    double per_step, setup;
};

struct sweep {
    const picrom_case *document;
    const picrom_options *options;
    struct ranks *ranks;
    int64_t steps;
    bool listed[MODELS];
};

static bool read_sweep(struct sweep *sweep, const picrom_sweep *given, picrom_error *error)
{
    if (!given->members || given->member_counts < 1 || given->member_counts > MAX_SIZES)
        return fail(error, PICROM_BAD_INPUT,
                    "--members: give 1 to %d counts, such as 100,1000,10000", MAX_SIZES);
    if (given->steps < 0) return fail(error, PICROM_BAD_INPUT, "--steps: must be 1 or more");
    sweep->steps = given->steps ? given->steps : DEFAULT_STEPS;
    for (const char *rest = given->models ? given->models : "fom,rom,hrom";; rest++) {
        char name[32];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(rest, ","), rest);
        const int model = word_index(MODEL_WORDS, name);
        if (model < 0 || model >= MODELS)
            return fail(error, PICROM_BAD_INPUT,
                        "--models: \"%s\" is no model with a time per step; list any of "
                        "fom,rom,hrom,collocation",
                        name);
        sweep->listed[model] = true;
        rest += strcspn(rest, ",");
        if (!*rest) return true;
    }
}

static struct timing time_model(struct session *session, int kind, int64_t measured, int64_t steps)
{
    const struct problem part = timed_problem(session, measured);
    const double scale = (double)session->problem.ensemble.count / (double)measured;
    const double began = wall_seconds();
    struct model *model = model_create(kind, &part);
    struct timing timing = {.measured = measured,
                            .setup = (wall_seconds() - began) * (kind == MODEL_FOM ? scale : 1)};
    if (!model) return timing;
    warm_up(session, model);
    timing.per_step = time_steps(session, model, steps) * scale;
    model_destroy(model);
    return timing;
}

/* Opens the case with that many members and that model. Without `timing` it only checks. */
static bool visit(const struct sweep *sweep, int64_t members, int model, struct timing *timing,
                  picrom_error *error)
{
    if (!ranks_agree(sweep->ranks)) return false;
    struct session session = {0};
    const struct spelling name = word_at(MODEL_WORDS, model);
    picrom_case *sized = case_copy(sweep->document, error);
    if (sized && case_set(sized, "ensemble.members", exact((double)members).text, error))
        case_set(sized, "model", name.text, error);
    if (session_open(&session, sized, sweep->options, FOR_TIMING, error)) {
        struct problem part = session.problem;
        part.ensemble.count = timed_members(&session, model);
        char phase[80];
        snprintf(phase, sizeof phase, "%s with %lld members", name.text, (long long)members);
        if (session_admit(&session, model_footprint(model, &part)) && timing &&
            session_progress(&session, phase, 0)) {
            *timing = time_model(&session, model, part.ensemble.count, sweep->steps);
            session_progress(&session, phase, 1);
        }
    }
    session_close(&session, error);
    case_destroy(sized);
    return !error->status;
}

static void add_row(const struct file *file, picrom_report *report, int64_t members, int model,
                    const struct timing *timings)
{
    const struct timing *own = &timings[model];
    const double speedup = timings[MODEL_FOM].per_step / own->per_step;
    const struct spelling name = word_at(MODEL_WORDS, model);
    file_print(file, "%s,%lld,%.17g,%.17g,%.17g,%lld\n", name.text, (long long)members,
               own->per_step, speedup, own->setup, (long long)own->measured);
    file_flush(file);
    text_add(&report->text, "%-11s %10lld %14.3e %9.3g %10.3g %9lld\n", name.text,
             (long long)members, own->per_step, speedup, own->setup, (long long)own->measured);
    cJSON *row = cJSON_CreateObject();
    report->text.failed |= !cJSON_AddStringToObject(row, "model", name.text) ||
                           !cJSON_AddNumberToObject(row, "members", (double)members) ||
                           !cJSON_AddNumberToObject(row, "seconds_per_step", own->per_step) ||
                           !cJSON_AddNumberToObject(row, "speedup", speedup);
    report->text.failed |= !json_append(json_find(report->json, "timings"), row);
}

/* The full model is always timed, for the ratios. */
static bool is_timed(const struct sweep *sweep, int model)
{
    return model == MODEL_FOM || sweep->listed[model];
}

static void execute(struct sweep *sweep, const picrom_sweep *given, struct session *session,
                    picrom_report *report)
{
    picrom_error *error = session->failure;
    if (session->settings.derived.listed)
        fail(error, PICROM_BAD_INPUT,
             "%s: ensemble.design: speedup sets the number of members, which a file fixes; give "
             "ranges, and another design",
             session->source);
    if (session->options.resume) fail(error, PICROM_BAD_INPUT, "--resume: goes with run only");
    for (int i = 0; i < given->member_counts; i++)
        for (int model = 0; model < MODELS; model++)
            if (is_timed(sweep, model) && !visit(sweep, given->members[i], model, NULL, error))
                return;
    struct folder folder = {0};
    if (folder_open(&folder, session->options.out, session->settings.name,
                    session->ranks.link.rank > 0, error) &&
        folder_clear(&folder, session->options.overwrite))
        store_case(&folder, &session->settings);
    struct file file = file_open(&folder, "speedup.csv");
    file_print(&file, "model,members,seconds_per_step,speedup,setup_seconds,measured_members\n");
    session_describe(session, report);
    report_number(report, "steps", (double)sweep->steps);
    report_put(report, "timings", cJSON_CreateArray());
    text_add(&report->text, "%s: %lld steps on ", session->settings.name, (long long)sweep->steps);
    session_name_backend(session, &report->text);
    text_add(&report->text,
             "model           members   seconds/step  speed-up set-up (s)  measured\n");
    for (int i = 0; i < given->member_counts; i++) {
        struct timing timings[MODELS] = {{0}};
        for (int model = 0; model < MODELS && !error->status; model++)
            if (is_timed(sweep, model) &&
                visit(sweep, given->members[i], model, &timings[model], error) &&
                sweep->listed[model])
                add_row(&file, report, given->members[i], model, timings);
    }
    file_close(&file);
    report_warnings(report, &session->warnings);
    text_add(&report->text, "results are in %s\n", text_string(&folder.path));
    folder_store(&folder, "summary.json", report_print(report));
    folder_close(&folder);
}

picrom_status picrom_speedup(const picrom_case *problem, const picrom_sweep *given,
                             const picrom_options *options, picrom_report **out,
                             picrom_error *error)
{
    struct call call;
    struct session session = {0};
    struct sweep sweep = {.document = problem, .options = options, .ranks = &session.ranks};
    call_enter(&call);
    picrom_report *report = report_create(&call, out);
    const bool read = call_needs(&call, given, "sweep") && read_sweep(&sweep, given, &call.error);
    if (session_open(&session, problem, options, FOR_TIMING, &call.error) && read && report)
        execute(&sweep, given, &session, report);
    session_close(&session, &call.error);
    return report_deliver(report, &call, out, error);
}
