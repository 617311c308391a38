/* Opens an evaluator for its case's ranges, and again for wider ones. */
#include "accuracy/errors/listing.h"
#include "base/error.h"
#include "base/json.h"
#include "evaluator.h"
#include "models/full.h"
#include "predictor.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A range is widened by this share more than a point needs, since its neighbours will follow. */
#define WIDENING 0.25
/* The ensemble of a widened case. Its size only bounds the members that the search looks at. */
#define WIDENED_ENSEMBLE "{\"design\": \"sobol\", \"members\": 64}"
/* A CPU gains nothing from more at once. */
enum { POINTS_PER_THREAD = 64 };

static void note_varying(void *data, const struct key *key, const char *path, const void *field)
{
    struct evaluation *e = data;
    const struct expression *expression = field;
    if (key->type != KEY_EXPRESSION || key->variable || !expression_parameters(*expression)) return;
    if (e->varying) {
        e->varying[e->varying_count] = (struct varying){key, .expression = *expression};
        snprintf(e->varying[e->varying_count].path.text, sizeof(struct phrase), "%s", path);
    }
    e->varying_count++;
}

static struct footprint batch_footprint(const struct context *context, int64_t count)
{
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    outputs_create(&plan, &context->problem, count);
    meter_create(&plan, &context->problem, output_times(context->problem.schedule));
    struct problem batch = context->problem;
    batch.ensemble.count = count;
    return footprint_sum(plan.bytes, model_footprint(&full_traits, &batch));
}

static void describe_accuracy(const struct evaluation *e, picrom_report *report)
{
    const struct problem *problem = &e->context.problem;
    const struct output_error *errors = e->context.solver_errors.outputs;
    const struct tolerances tolerances = resolution_tolerances(&e->context.settings);
    report_put(report, "accuracy", cJSON_CreateObject());
    report_put(report, "sizes", cJSON_CreateObject());
    report_put(report, "missed", cJSON_CreateArray());
    report_put(report, "left_empty",
               e->omissions.reasons ? cJSON_Duplicate(e->omissions.reasons, true)
                                    : cJSON_CreateObject());
    for (int64_t j = 0; errors && j < output_count(problem->columns, problem->quantities); j++) {
        const struct output_name name = output_name(problem->columns, problem->quantities, j);
        if (isnan(errors[j].error)) continue;
        report_number(report, path_within("", "accuracy.", name.text).text, errors[j].error);
        if (j < diagnostic_count(problem->columns))
            report_number(report, path_within("", "sizes.", name.text).text,
                          errors[j].size / sqrt((double)output_times(problem->schedule)));
        if (errors[j].error > tolerance_of(&tolerances, name.text))
            report_append(report, "missed", cJSON_CreateString(name.text));
    }
}

static void describe(struct evaluation *e)
{
    const struct problem *problem = &e->context.problem;
    picrom_report report = {.json = cJSON_CreateObject()};
    describe_outputs(&e->context.settings.design, problem->columns, problem->quantities,
                     (struct curves){output_times(problem->schedule), .time = e->time}, &report);
    describe_accuracy(e, &report);
    report_warnings(&report, &e->context.warnings);
    e->description = report.text.failed ? NULL : json_print(report.json);
    if (!e->description) fail_memory(e->context.failure);
    cJSON_Delete(report.json);
    text_free(&report.text);
}

static void prepare(struct evaluation *e)
{
    struct context *context = &e->context;
    const struct problem *problem = &context->problem;
    const struct tolerances tolerances = resolution_tolerances(&context->settings);
    const int64_t times = output_times(problem->schedule);
    if (problem->plasma->species->given.members > 1 || problem->discretisation->is_independent ||
        context->comm.link.count > 1) {
        fail(context->failure, PICROM_BAD_INPUT,
             "%s: an evaluator takes one process, and members that differ only in their "
             "parameters; give it no communicator, and one start for all members",
             context->source);
        return;
    }
    e->batch = filling_members(problem);
    if (!problem->backend->own_memory)
        e->batch = min64(e->batch, (int64_t)POINTS_PER_THREAD * problem->backend->threads);
    while (e->batch > 1 && context_spare(context, batch_footprint(context, e->batch)) < 0)
        e->batch /= 2;
    if (!context_admit(context, batch_footprint(context, e->batch))) return;
    e->meter = meter_create(&context->arena, problem, times);
    e->time = arena_host(&context->arena, times, sizeof *e->time);
    keys_visit(&context->settings, note_varying, e);
    e->varying = arena_host(&context->arena, e->varying_count, sizeof *e->varying);
    if (!arena_ready(&context->arena)) return;
    e->varying_count = 0;
    keys_visit(&context->settings, note_varying, e);
    for (int64_t i = 0; i < times; i++) e->time[i] = output_time(problem->schedule, i);
    if (context->solver_errors.outputs)
        omit_unresolved(&e->omissions, problem, context->solver_errors.outputs, &tolerances);
    describe(e);
    context->listener.hear = NULL;
}

static void destroy(struct evaluation *e, picrom_error *error)
{
    if (!e) return;
    context_close(&e->context, error);
    cJSON_Delete(e->omissions.reasons);
    cJSON_Delete(e->omissions.unresolved);
    free(e->description);
    free(e);
}

/* Returns NULL on failure. */
static struct evaluation *create(const picrom_case *document, const picrom_options *options,
                                 picrom_error *error)
{
    struct evaluation *e = error->status ? NULL : calloc(1, sizeof *e);
    if (!e) {
        fail_memory(error);
        return NULL;
    }
    if (context_open(&e->context, document, options, FOR_RUN, error)) prepare(e);
    if (!error->status && !e->context.failure->status) return e;
    destroy(e, error);
    return NULL;
}

bool evaluator_open(picrom_evaluator *evaluator, const picrom_case *document,
                    const picrom_options *options, picrom_error *error)
{
    /* It writes nothing, and approximates nothing. */
    const char *const changes[][2] = {
        {"model", models[FULL_MODEL]->name}, {"output.snapshots", "[]"},
        {"output.snapshot_members", "[0]"},  {"output.field_members", "[]"},
        {"output.velocity_bins", "0"},       {"output.velocity_range", "[]"}};
    picrom_options *own = &evaluator->options;
    if (options) *own = *options;
    snprintf(evaluator->backend, sizeof evaluator->backend, "%s", own->backend ? own->backend : "");
    own->backend = own->backend ? evaluator->backend : NULL;
    own->resume = 0;
    evaluator->document = case_copy(document, error);
    for (size_t i = 0; !error->status && i < sizeof changes / sizeof *changes; i++)
        case_set(evaluator->document, changes[i][0], changes[i][1], error);
    evaluator->now = create(evaluator->document, own, error);
    own->progress = NULL;
    return evaluator->now != NULL;
}

void evaluator_close(picrom_evaluator *evaluator)
{
    destroy(evaluator->now, &(picrom_error){0});
    case_destroy(evaluator->document);
}

/* ---- Points outside the ranges ---- */

static struct range range_with(const struct parameter *p, struct ensemble points, int j,
                               double more)
{
    struct range needed = {p->min, p->max};
    for (int64_t k = 0; k < points.count; k++)
        needed = (struct range){fmin(needed.low, ensemble_value(points, k, j)),
                                fmax(needed.high, ensemble_value(points, k, j))};
    const double margin = more * (needed.high - needed.low);
    /* Zero often ends what is valid, so no margin passes it. */
    if (needed.low < p->min)
        needed.low -= needed.low >= 0 ? fmin(margin, more * needed.low) : margin;
    if (needed.high > p->max)
        needed.high += needed.high <= 0 ? fmin(margin, -more * needed.high) : margin;
    return needed;
}

static struct evaluation *widened(const picrom_evaluator *evaluator, struct ensemble points,
                                  double more, picrom_error *error)
{
    picrom_case *document = case_copy(evaluator->document, error);
    for (int j = 0; !error->status && j < points.design->parameter_count; j++) {
        const struct parameter *p = &points.design->parameters[j];
        const struct range range = range_with(p, points, j, more);
        char text[256];
        snprintf(text, sizeof text, "{\"distribution\": \"%s\", \"min\": %.17g, \"max\": %.17g}",
                 p->distribution == LOG_UNIFORM && range.low > 0 ? "log_uniform" : "uniform",
                 range.low, range.high);
        case_set(document, item_path("parameters.*", p->name).text, text, error);
    }
    if (!error->status) case_set(document, "ensemble", WIDENED_ENSEMBLE, error);
    /* The caller's arrays are sized by these. */
    if (!error->status)
        case_set(document, "output.every",
                 exact(evaluator->now->context.settings.output.every).text, error);
    struct evaluation *e = create(document, &evaluator->options, error);
    case_destroy(document);
    return e;
}

static bool check_point(const struct evaluation *e, struct ensemble points, int64_t k,
                        picrom_error *error)
{
    for (int j = 0; j < points.design->parameter_count; j++)
        if (!isfinite(ensemble_value(points, k, j)))
            return fail(error, PICROM_BAD_INPUT, "point %lld: %s is not a finite number",
                        (long long)k, points.design->parameters[j].name);
    for (const struct varying *v = e->varying; v < e->varying + e->varying_count; v++) {
        const double value = expression_of(v->expression, points, k);
        if (!key_in_range(v->key, value))
            return fail(
                error, PICROM_BAD_INPUT,
                "%s: %s: must be %s, but is %.6g at point %lld; keep the parameters within bounds",
                e->context.source, v->path.text, key_accepts(v->key).text + strlen("a formula or "),
                value, (long long)k);
    }
    return true;
}

bool evaluator_cover(picrom_evaluator *evaluator, int64_t count, const double *parameters,
                     picrom_error *error)
{
    const struct ensemble points = {&evaluator->now->context.settings.design, count,
                                    .values = parameters};
    bool is_covered = true;
    for (int64_t k = 0; k < count; k++)
        if (!check_point(evaluator->now, points, k, error)) return false;
    for (int j = 0; j < points.design->parameter_count; j++) {
        const struct parameter *p = &points.design->parameters[j];
        const struct range needed = range_with(p, points, j, 0);
        is_covered &= needed.low == p->min && needed.high == p->max;
    }
    if (is_covered) return true;
    picrom_error with_margin = {0};
    struct evaluation *wider = widened(evaluator, points, WIDENING, &with_margin);
    if (with_margin.status == PICROM_BAD_INPUT)
        wider = widened(evaluator, points, 0, error);
    else
        *error = with_margin;
    if (!wider) return false;
    destroy(evaluator->now, &with_margin);
    evaluator->now = wider;
    return true;
}
