/* statistics.csv and sensitivity.csv, from all members' curves and quantities. */
#include "observers.h"
#include "store/formats/results.h"
#include "store/formats/statistics_tables.h"

static void allocate(struct run *run, void *self UNUSED, struct arena *arena UNUSED,
                     struct needs *needs)
{
    needs->after.host += statistics_tables_memory(&run->context->settings);
    needs->tables += statistics_tables_size(&run->context->settings);
}

static void claim(struct run *run, void *self UNUSED)
{
    statistics_tables_claim(&run->claim.folder, &run->context->settings);
}

static void remove_old(struct run *run, void *self UNUSED)
{
    statistics_tables_remove(&run->claim.folder);
}

/* The norm's sizes are sums over the output times. What is unmeasured counts as 0. */
static double column_error(const struct run *run, int64_t column)
{
    const struct output_error *solvers_own = run->context->solver_errors.outputs;
    const struct measured_errors *measured = &run->accuracy.measured;
    const struct output_error none = {0}, of_solver = solvers_own ? solvers_own[column] : none,
                              of_model = measured->count && !run->history.exact
                                             ? measured_error(measured, column)
                                             : none;
    return hypot(fmax(0, of_solver.error * of_solver.size),
                 fmax(0, of_model.error * of_model.size)) /
           sqrt((double)output_times(run->context->problem.schedule));
}

static void finish(struct run *run, void *self UNUSED)
{
    const struct context *context = run->context;
    const struct folder *folder = &run->claim.folder;
    if (context->failure->status) return;
    struct arena arena = {.backend = context->problem.backend};
    struct store results =
        folder_writes(folder) ? store_open(folder, RESULTS_FILE) : (struct store){0};
    struct curve_source curves = curves_in_results(&results, &context->settings, &arena);
    if (members_in_results(run) < context->problem.ensemble.count) {
        const struct prediction *p = model_prediction(run->model);
        curves =
            (struct curve_source){p->surrogate->times, p->surrogate->time, prediction_curves, p};
    }
    if (run->lost) curves.times = run->claim.point.rows;
    const int64_t columns = diagnostic_count(context->problem.columns);
    double *errors = arena_host(&arena, columns, sizeof *errors);
    for (int64_t j = 0; errors && j < columns; j++) errors[j] = column_error(run, j);
    if (errors)
        statistics_tables_write(
            folder, &context->settings, &context->problem,
            (struct summarised){curves, errors, run->quantities, run->quantity_doubts},
            &run->omissions);
    store_close(&results);
    arena_free(&arena);
}

static void summarise(struct run *run, void *self UNUSED, picrom_report *report)
{
    const char *note = statistics_tables_note(&run->context->settings);
    if (note) report_string(report, "statistics_note", note);
}

const struct observer statistics_observer = {0,          allocate,         claim,
                                             remove_old, .finish = finish, .summarise = summarise};
