/* The second half of `picrom compare`, in which the full model solves all members. */
#include "run/run.h"
#include "run/snapshots.h"

static bool ranks_all_members(const struct run *run)
{
    return run->epsilon_rank.gram.rows == run->context->problem.ensemble.count;
}

static void rank_at(void *context, const struct output_event *event)
{
    const struct run *run = context;
    if (event->comparison) epsilon_rank_add(&run->epsilon_rank, event->model);
}

struct compared {
    struct run *runs;
    int count;
};

static void compare_at(void *context, const struct output_event *event)
{
    const struct compared *all = context;
    struct run *run = all->runs;
    for (int k = 0; k < all->count; k++) comparison_measure(&run[k].comparison, event);
    if (run->silent) return;
    if (event->snapshot) snapshots_write(&run->record.folder, event->model, FULL_PREFIX);
    if (ranks_all_members(run)) rank_at(run, event);
}

/* No batch is representative of the whole ensemble, so a random subset is solved again for the
 * epsilon-rank. */
static void rank_subset(struct run *run)
{
    int64_t *chosen;
    const struct ensemble members = representatives(
        &run->context->arena, run->context->problem.ensemble, run->epsilon_rank.gram.rows, &chosen);
    run_in_full(run, members,
                (struct time_loop){.visit = rank_at, .data = run, .phase = "ranks", .share = 1},
                &(struct loop_seconds){0});
}

double runs_compare(struct run *runs, int count)
{
    const struct ensemble all = runs->context->problem.ensemble;
    struct loop_seconds seconds = {0};
    for (struct run *run = runs; run < runs + count; run++) {
        run->comparison.replayed = run->model;
        if (run->model) run->model->type->mark_samples(run->model, run->comparison.solved);
    }
    for (int64_t first = 0; first < all.count && !runs->context->failure->status;
         first += runs->batch) {
        const struct ensemble batch =
            ensemble_slice(all, first, min64(runs->batch, all.count - first));
        run_in_full(runs, batch,
                    (struct time_loop){.visit = compare_at,
                                       .data = &(struct compared){runs, count},
                                       .phase = "fom",
                                       .done = (double)first / (double)all.count,
                                       .share = (double)batch.count / (double)all.count},
                    &seconds);
    }
    return seconds.solve;
}

/* The model's quantities are those that it wrote, which need not come from its curves. */
static void measure_quantities(const struct run *run)
{
    const struct measured_errors *measured = &run->comparison.measured;
    measured_measure(measured);
    for (int64_t j = 0; j < run->survey.values.columns; j++)
        for (int64_t k = 0; k < measured->count; k++)
            AT(measured->quantities[MODELS_OWN], k, j) =
                AT(run->survey.values, measured->members[k], j);
}

void run_compare(struct run *run, picrom_report *report)
{
    struct context *context = run->context;
    const struct errors *errors = &run->comparison.errors;
    epsilon_rank_open(&run->epsilon_rank, &run->record.folder);
    const double full_seconds = runs_compare(run, 1);
    if (!ranks_all_members(run)) rank_subset(run);
    file_close(&run->epsilon_rank.file);
    if (context->failure->status) return;
    comparison_report(&run->comparison, context->problem.backend, &run->record.folder, report);
    measure_quantities(run);
    summarise_outputs(run, &run->comparison.measured, "errors", true, report);
    comparison_write_curves(&run->comparison, &context->problem, &run->record.folder);
    if (errors->baseline > 0 && errors->state >= errors->baseline)
        text_add(&context->warnings,
                 "the final state is no closer than the ensemble mean is: the model has learned "
                 "nothing about the parameters; raise %s\n",
                 run->traits->resolution);
    const double speedup = full_seconds / run->seconds.solve;
    report_number(report, "seconds.full_solve", full_seconds);
    report_number(report, "speedup", speedup);
    text_add(&report->text, "  speed-up            %.3g, against %s for fom\n", speedup,
             duration(full_seconds).text);
}
