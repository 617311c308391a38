/* The time per step of each model, against the number of members. */
#include "base/ascending.h"
#include "base/machine.h"
#include "commands.h"
#include "kernel_profile.h"
#include "outputs/statistics.h"
#include "run/claim.h"
#include "timing.h"

#include <stdlib.h>

/* The model that the others are measured against. */
enum { BASELINE = FULL_MODEL, MAX_SIZES = 64 };
enum { DEFAULT_STEPS = 100, DEFAULT_REPEATS = 3, MAX_REPEATS = 1000 };

/* The median and the range of a time over the repeats. */
struct seconds {
    double median, fastest, slowest;
};

struct timing {
    int64_t measured;
    struct seconds per_step, setup;
    struct profile profile;
    double copy_bandwidth; /* measured only for fom, and only with --profile */
};

struct sweep {
    const struct context *context; /* of the case as it is given */
    const picrom_case *document;
    picrom_options options;
    struct communicator *comm;
    int64_t steps, repeats;
    bool profiled, listed[MODEL_COUNT];
    const char *note; /* of any model on its timing */
};

static bool refuse_model(const char *name, picrom_error *error)
{
    return fail(
        error, PICROM_BAD_INPUT,
        "--models: \"%s\" is no model with a time per step; list any of fom,rom,hrom,collocation",
        name);
}

static bool read_sweep(struct sweep *sweep, const picrom_sweep *given, int64_t solver,
                       picrom_error *error)
{
    if (!given->members || given->member_counts < 1 || given->member_counts > MAX_SIZES)
        return fail(error, PICROM_BAD_INPUT,
                    "--members: give 1 to %d counts, such as 100,1000,10000", MAX_SIZES);
    if (given->steps < 0) return fail(error, PICROM_BAD_INPUT, "--steps: must be 1 or more");
    sweep->steps = given->steps ? given->steps : DEFAULT_STEPS;
    if (given->repeats < 0 || given->repeats > MAX_REPEATS)
        return fail(error, PICROM_BAD_INPUT, "--repeats: must be from 1 to %d", MAX_REPEATS);
    sweep->repeats = given->repeats ? given->repeats : DEFAULT_REPEATS;
    sweep->profiled = given->profile != 0;
    for (const char *rest = given->models ? given->models : USUALLY_TIMED;; rest++) {
        char name[32];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(rest, ","), rest);
        const int model = word_index(MODEL_WORDS, name);
        if (model < 0) return refuse_model(name, error);
        sweep->listed[model] = given->models || model_takes(model, solver);
        rest += strcspn(rest, ",");
        if (!*rest) return true;
    }
}

static struct seconds summarise(double *values, int64_t count)
{
    qsort(values, (size_t)count, sizeof *values, ascending_reals);
    return (struct seconds){(values[(count - 1) / 2] + values[count / 2]) / 2, values[0],
                            values[count - 1]};
}

/* Each repeat starts the model anew, so that all repeats time the same steps. An untimed run comes
 * first: it loads a GPU's kernels, including those that build the EIM, and raises its clock
 * rates. */
static void time_model(const struct sweep *sweep, struct context *context, const char *phase,
                       struct timing *timing)
{
    const struct problem part = timed_problem(context, timing->measured);
    const double scale = (double)context->problem.ensemble.count / (double)timing->measured;
    const bool is_baseline = context->settings.model == BASELINE;
    double per_step[MAX_REPEATS] = {0}, setup[MAX_REPEATS] = {0};
    for (int64_t repeat = -1; repeat < sweep->repeats; repeat++) {
        if (!progress_goes_on(&context->problem, phase,
                              (double)(repeat + 1) / (double)(sweep->repeats + 1)))
            return;
        const double began = wall_seconds();
        struct model *model = model_create(&context->traits, &part);
        if (!model) return;
        if (repeat >= 0) setup[repeat] = (wall_seconds() - began) * (is_baseline ? scale : 1);
        warm_up(model);
        if (repeat >= 0)
            per_step[repeat] = time_steps(model, sweep->steps) * scale;
        else if (sweep->profiled)
            timing->profile = profile_steps(model, sweep->steps, scale);
        else if (part.backend->own_memory)
            time_steps(model, sweep->steps);
        model_destroy(model);
    }
    timing->per_step = summarise(per_step, sweep->repeats);
    timing->setup = summarise(setup, sweep->repeats);
    if (sweep->profiled && is_baseline)
        timing->copy_bandwidth =
            copy_bandwidth(part.backend, sizeof(double) *
                                             (double)(part.discretisation->rows.total *
                                                      part.discretisation->columns) *
                                             (double)timing->measured);
    progress_goes_on(&context->problem, phase, 1);
}

/* Opens the case with that many members and that model. Without `timing` it only checks. */
static bool visit(struct sweep *sweep, int64_t members, int model, struct timing *timing,
                  picrom_error *error)
{
    if (!communicator_agree(sweep->comm)) return false;
    struct context context = {0};
    const struct spelling name = word_at(MODEL_WORDS, model);
    picrom_case *sized = context_copy_case(sweep->context, sweep->document, error);
    if (sized && case_set(sized, "ensemble.members", exact((double)members).text, error))
        case_set(sized, "model", name.text, error);
    if (context_open(&context, sized, &sweep->options, FOR_TIMING, error)) {
        if (!model_can_be_stepped(&context.traits, "", &(picrom_error){0}))
            refuse_model(name.text, context.failure);
        if (context.traits.timing_note) sweep->note = context.traits.timing_note;
        struct problem part = context.problem;
        part.ensemble.count = timed_members(&context, &context.traits);
        char phase[80];
        snprintf(phase, sizeof phase, "%s with %lld members", name.text, (long long)members);
        if (context_admit(&context, model_footprint(&context.traits, &part)) && timing) {
            timing->measured = part.ensemble.count;
            time_model(sweep, &context, phase, timing);
        }
    }
    context_close(&context, error);
    case_destroy(sized);
    return !error->status;
}

/* The range of a speed-up is the widest that the two ranges of times allow. */
static void add_row(const struct file *file, picrom_report *report, int64_t members, int model,
                    const struct timing *timings)
{
    const struct timing *own = &timings[model];
    const struct seconds time = own->per_step, full = timings[BASELINE].per_step;
    const double speedup = full.median / time.median,
                 lowest = model == BASELINE ? 1 : full.fastest / time.slowest,
                 highest = model == BASELINE ? 1 : full.slowest / time.fastest,
                 bandwidth = profile_bytes(&own->profile) / time.median,
                 copy = timings[BASELINE].copy_bandwidth;
    const struct spelling name = word_at(MODEL_WORDS, model);
    const struct {
        const char *key;
        double value;
    } columns[] = {{"members", (double)members},
                   {"seconds_per_step", time.median},
                   {"speedup", speedup},
                   {"setup_seconds", own->setup.median},
                   {"measured_members", (double)own->measured},
                   {"seconds_per_step_min", time.fastest},
                   {"seconds_per_step_max", time.slowest},
                   {"speedup_min", lowest},
                   {"speedup_max", highest},
                   {"bandwidth", bandwidth},
                   {"copy_bandwidth", copy}};
    cJSON *row = cJSON_CreateObject();
    report->text.failed |= !cJSON_AddStringToObject(row, "model", name.text);
    file_print(file, "%s", name.text);
    for (size_t c = 0; c < sizeof columns / sizeof *columns - (copy ? 0 : 2); c++) {
        file_print(file, ",%.17g", columns[c].value);
        report->text.failed |= !cJSON_AddNumberToObject(row, columns[c].key, columns[c].value);
    }
    file_print(file, "\n");
    file_flush(file);
    text_add(&report->text, "%-11s %10lld %14.3e %9.3g %10.3g %9lld %6.1f%%  %.3g to %.3g\n",
             name.text, (long long)members, time.median, speedup, own->setup.median,
             (long long)own->measured, 100 * (time.slowest - time.fastest) / time.median, lowest,
             highest);
    if (copy) {
        profile_report(&own->profile, row, report);
        text_add(&report->text,
                 "    a step moves %.4g GB/s, which is %.0f%% of a copy's %.4g GB/s\n",
                 bandwidth / 1e9, 100 * bandwidth / copy, copy / 1e9);
    }
    report_append(report, "timings", row);
}

/* The full model is always timed, for the ratios. */
static bool is_timed(const struct sweep *sweep, int model)
{
    return model == BASELINE || sweep->listed[model];
}

void command_speedup(struct context *context, const struct request *request, picrom_report *report)
{
    const picrom_sweep *given = request->sweep;
    picrom_error *error = context->failure;
    struct sweep sweep = {
        .context = context, .document = request->document, .comm = &context->comm};
    if (!read_sweep(&sweep, given, context->settings.solver, error)) return;
    if (context->settings.design.listed)
        fail(error, PICROM_BAD_INPUT,
             "%s: ensemble.design: speedup sets the number of members, which a file fixes; give "
             "ranges, and another design",
             context->source);
    if (context->options.resume) fail(error, PICROM_BAD_INPUT, "--resume: goes with run only");
    if (sweep.profiled && (context->device_limit == 0 || context->comm.link.count > 1))
        fail(error, PICROM_BAD_INPUT,
             "--profile: times the kernels of one GPU; give --backend cuda, and start one process");
    /* Every row must come from the back end that the report names. */
    sweep.options = context->options;
    sweep.options.backend = context->problem.backend->name;
    for (int i = 0; i < given->member_counts; i++)
        for (int model = 0; model < MODEL_COUNT; model++)
            if (is_timed(&sweep, model) && !visit(&sweep, given->members[i], model, NULL, error))
                return;
    struct claim claim = {0};
    struct file file = claim_table(&claim, context, "speedup", "speedup.csv", false);
    file_print(&file,
               "model,members,seconds_per_step,speedup,setup_seconds,measured_members,"
               "seconds_per_step_min,seconds_per_step_max,speedup_min,speedup_max%s\n",
               sweep.profiled ? ",bandwidth,copy_bandwidth" : "");
    context_describe(context, context->traits.name, report);
    report_number(report, "steps", (double)sweep.steps);
    report_number(report, "repeats", (double)sweep.repeats);
    report_put(report, "timings", cJSON_CreateArray());
    text_add(&report->text, "%s: the median of %lld times %lld steps on ", context->settings.name,
             (long long)sweep.repeats, (long long)sweep.steps);
    context_name_backend(context, &report->text);
    text_add(&report->text, "model           members   seconds/step  speed-up set-up (s)  measured "
                            " spread  speed-up's range\n");
    for (int i = 0; i < given->member_counts; i++) {
        struct timing timings[MODEL_COUNT] = {{0}};
        for (int model = 0; model < MODEL_COUNT && !error->status; model++)
            if (is_timed(&sweep, model) &&
                visit(&sweep, given->members[i], model, &timings[model], error) &&
                sweep.listed[model])
                add_row(&file, report, given->members[i], model, timings);
    }
    file_close(&file);
    if (sweep.note) text_add(&report->text, "%s", sweep.note);
    report_warnings(report, &context->warnings);
    claim_conclude(&claim, report);
    folder_close(&claim.folder);
}
