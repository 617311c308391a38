#include "predictor.h"

#include "base/hdf5_lock.h"
#include "store/formats/identity.h"
#include "store/formats/results.h"
#include "store/formats/surrogate_file.h"

#include <stdlib.h>

void describe_outputs(const struct design *design, const struct columns *columns,
                      const struct quantities *quantities, struct curves times,
                      picrom_report *report)
{
    report_put(report, "parameters", cJSON_CreateObject());
    for (const struct parameter *own = design->parameters;
         own < design->parameters + design->parameter_count; own++)
        report_put(report, item_path("parameters.*", own->name).text,
                   cJSON_CreateDoubleArray((double[]){own->min, own->max}, 2));
    report_put(report, "time", cJSON_CreateDoubleArray(times.time, (int)times.count));
    report_put(report, "columns", cJSON_CreateArray());
    report_put(report, "quantities", cJSON_CreateArray());
    for (int64_t output = 0; output < output_count(columns, quantities); output++)
        report_append(report, output < diagnostic_count(columns) ? "columns" : "quantities",
                      cJSON_CreateString(output_name(columns, quantities, output).text));
}

static char *describe(const picrom_surrogate *p)
{
    const struct surrogate *s = &p->surrogate;
    picrom_report report = {.json = cJSON_CreateObject()};
    char path[NAME_SIZE + 32];
    describe_outputs(&s->design, &s->columns, &s->quantities,
                     (struct curves){s->times, .time = s->time}, &report);
    report_put(&report, "verified", cJSON_CreateObject());
    report_put(&report, "left_empty", cJSON_Duplicate(p->omissions.reasons, true));
    for (int64_t output = 0; output < surrogate_outputs(s); output++) {
        const struct output_name name = output_name(&s->columns, &s->quantities, output);

        snprintf(path, sizeof path, "verified.%s", name.text);
        if (!isnan(s->errors[output])) report_number(&report, path, s->errors[output]);
    }
    char *text = report.text.failed ? NULL : json_print(report.json);
    if (!text) fail_memory(&s->arena.backend->failure);
    cJSON_Delete(report.json);
    return text;
}

/* Hands the back end's failure to the caller, and leaves it ready for the next call. */
static bool hand_over(const picrom_surrogate *p, picrom_error *error)
{
    if (p->backend->failure.status && !error->status) *error = p->backend->failure;
    p->backend->failure.status = PICROM_OK;
    return !error->status;
}

bool predictor_open(picrom_surrogate *p, const char *path, int threads, struct listener *listener,
                    picrom_error *error)
{
    struct backend_choice choice = {0};
    p->backend = backend_open(&(picrom_options){.backend = "cpu", .threads = threads},
                              &(struct link){0}, NULL, &choice, error);
    text_free(&choice.reason);
    if (!p->backend) return false;
    p->surrogate.arena.backend = p->backend;
    p->backend->listener = listener;
    struct folder folder = {.damage = "is damaged, or is another kind of file; restore it from a "
                                      "copy, or run its case again"};
    hdf5_enter();
    folder_open(&folder, path, true, &p->backend->failure);
    if (folder_holds(&folder, SURROGATE_FILE)) {
        identity_check(&folder, SURROGATE_FILE, CASE_FILE);
        p->case_text = surrogate_read(&folder, &p->surrogate, &p->omissions.reasons);
    } else if (folder_holds(&folder, SUMMARY_FILE) && folder_holds(&folder, RESULTS_FILE)) {
        identity_check(&folder, RESULTS_FILE, CASE_FILE);
        predictor_fit(p, &folder);
    } else {
        fail(folder.error, PICROM_BAD_INPUT,
             "%s: holds no finished run; give the folder that a run of auto or fom printed", path);
    }
    if (!p->backend->failure.status) {
        levels_measure(&p->surrogate);
        bands_find(columns_of(p->surrogate.points, 0, p->surrogate.nodes), p->bands);
    }
    folder_close(&folder);
    p->backend->listener = NULL;
    hdf5_leave();
    if (!p->backend->failure.status) p->description = describe(p);
    return hand_over(p, error);
}

void predictor_close(picrom_surrogate *p)
{
    surrogate_release(&p->surrogate);
    if (p->backend) p->backend->ops.destroy(p->backend);
    cJSON_Delete(p->omissions.reasons);
    free(p->case_text);
    free(p->description);
}

static bool check_in_range(const struct parameter *parameter, double value, const char *place,
                           int64_t number, picrom_error *error)
{
    return (value >= parameter->min && value <= parameter->max) ||
           fail(error, PICROM_BAD_INPUT,
                "%s %lld: %s is %s, outside the fitted range from %s to %s; leave it out, or run "
                "the case on a wider range",
                place, (long long)number, parameter->name, exact(value).text,
                exact(parameter->min).text, exact(parameter->max).text);
}

bool predictor_supports(const picrom_surrogate *p, struct ensemble members, const char *place,
                        picrom_error *error)
{
    const struct design *design = members.design = &p->surrogate.design;
    for (int64_t k = 0; k < members.count; k++) {
        double point[MAX_PARAMETERS];
        for (int j = 0; j < design->parameter_count; j++) {
            if (!check_in_range(&design->parameters[j], ensemble_value(members, k, j), place, k,
                                error))
                return false;
            point[j] = ensemble_coordinate(members, k, j);
        }
        const int left = band_left(p->bands, design->parameter_count, point);
        if (left >= 0)
            return fail(error, PICROM_BAD_INPUT,
                        "%s %lld: %s is %s, but in all solves it follows the other parameters "
                        "closely, and here it does not; "
                        "leave it out, or run the case with members that vary independently",
                        place, (long long)k, design->parameters[left].name,
                        exact(ensemble_value(members, k, left)).text);
    }
    return true;
}

void predictor_predict(const picrom_surrogate *p, const char *name, struct ensemble wanted,
                       double *values, double *errors, picrom_error *error)
{
    const struct surrogate *s = &p->surrogate;
    const int64_t count = wanted.count;
    if (!predictor_supports(p, wanted, "point", error) || !name) return;
    const int64_t output = output_find(&s->columns, &s->quantities, name),
                  quantity = output - diagnostic_count(&s->columns);
    if (output < 0) {
        fail(error, PICROM_BAD_INPUT,
             "%.100s: is no column and no quantity of the surrogate; list it in the case's "
             "\"quantities\", and run again",
             name);
        return;
    }
    if (is_omitted(&p->omissions, name)) {
        for (int64_t i = 0; i < count * (quantity < 0 ? s->times : 1); i++) {
            values[i] = NAN;
            if (errors) errors[i] = NAN;
        }
        return;
    }
    struct arena arena = {.backend = p->backend};
    const struct matrix points = arena_host_matrix(&arena, s->points.rows, count);
    if (points.data && count) {
        find_points(wanted, points);
        if (quantity < 0)
            surrogate_curve(s, output, points, 0, packed_matrix(values, count, s->times),
                            packed_matrix(errors, count, s->times));
        else
            surrogate_quantity(s, quantity, points, packed_matrix(values, count, 1),
                               packed_matrix(errors, count, 1));
    }
    arena_free(&arena);
    hand_over(p, error);
}
