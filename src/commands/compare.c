/* The command that runs a case, and then measures its errors against all members in full. */
#include "accuracy/epsilon_rank.h"
#include "base/hdf5_lock.h"
#include "base/machine.h"
#include "commands.h"
#include "models/solve.h"
#include "summary.h"

#define ERRORS_FILE "errors.csv"
#define FULL_CURVES_FILE "full_curves.csv"
#define RANK_FILE "rank.csv"

/* An observer for the tables that a comparison writes beside a run's files. */
struct comparison_tables {
    struct run *run;
    struct epsilon_rank epsilon_rank;
    struct text errors, curves, ranks, models_own;
};

static void allocate(struct run *run, void *self, struct arena *arena, struct needs *needs UNUSED)
{
    const struct problem *problem = &run->context->problem;
    *(struct comparison_tables *)self = (struct comparison_tables){
        run, .epsilon_rank =
                 epsilon_rank_create(arena, problem, min64(problem->batch, MAX_RANKED_MEMBERS))};
}

static void claim(struct run *run, void *self UNUSED)
{
    const char *const names[] = {ERRORS_FILE, FULL_CURVES_FILE, RANK_FILE, run->traits->table_name,
                                 NULL};
    for (int k = 0; names[k]; k++) folder_claim(&run->claim.folder, names[k]);
    claim_full_snapshots(run);
}

static void tabulate(struct run *run, void *self, const struct event *event)
{
    struct text *rows = &((struct comparison_tables *)self)->models_own;
    if (!event->comparison || !run->traits->table_name) return;
    if (!rows->length) text_add(rows, "%s", run->traits->table_header);
    event->model->type->tabulate(event->model, rows);
}

static const struct observer tables_observer = {sizeof(struct comparison_tables), allocate, claim,
                                                .visit = tabulate};

/* Stores a table that has rows, and frees it. */
static void store_table(const struct run *run, const char *name, struct text *table)
{
    if (table->length || table->failed)
        folder_store(&run->claim.folder, name, table->failed ? NULL : table->data);
    text_free(table);
}

/* ---- The full model's pass ---- */

static bool ranks_all_members(const struct comparison_tables *t)
{
    return t->epsilon_rank.gram.rows == t->run->context->problem.ensemble.count;
}

static void add_rank(void *data, const struct event *event)
{
    struct comparison_tables *t = data;
    if (event->comparison) epsilon_rank_add(&t->epsilon_rank, event->model, &t->ranks);
}

static void visit_full(void *data, const struct event *event)
{
    struct comparison_tables *t = data;
    if (event->snapshot) write_full_snapshots(t->run, event->model);
    if (ranks_all_members(t)) add_rank(t, event);
}

/* No batch is representative of the whole ensemble, so a random subset is solved again for the
 * epsilon-rank. */
static void rank_subset(struct comparison_tables *t)
{
    struct context *context = t->run->context;
    int64_t *chosen;
    const struct ensemble members = representatives(&context->arena, context->problem.ensemble,
                                                    t->epsilon_rank.gram.rows, &chosen);
    solve_members(
        &context->problem, members,
        &(struct time_loop){t->run->table, .visit = add_rank, .data = t, .phase = "ranks"});
}

/* The model's quantities are those that it wrote, which need not come from its curves. */
static void measure_quantities(const struct run *run, const struct measured_errors *measured)
{
    measured_measure(measured);
    for (int64_t j = 0; j < run->quantities.columns; j++)
        for (int64_t k = 0; k < measured->count; k++)
            AT(measured->sides[MODELS_OWN].quantities, k, j) =
                AT(run->quantities, measured->members[k], j);
}

static void compare(struct run *run, struct comparison *comparison, struct comparison_tables *t,
                    picrom_report *report)
{
    struct context *context = run->context;
    const double began = wall_seconds();
    const double full_seconds =
        compare_with_full(&comparison, 1, &context->problem,
                          (struct time_loop){run->table, .visit = visit_full, .data = t});
    if (!ranks_all_members(t)) rank_subset(t);
    if (context->failure->status) return;
    comparison_report(comparison, report, &t->errors);
    comparison_curves(comparison, &t->curves);
    measure_quantities(run, &comparison->measured);
    summarise_outputs(run, &comparison->measured, "errors", true, report);
    if (comparison->errors.baseline > 0 && comparison->errors.state >= comparison->errors.baseline)
        text_add(&context->warnings,
                 "the final state is no closer than the ensemble mean is: the model has learned "
                 "nothing about the parameters; raise %s\n",
                 run->traits->resolution);
    const double speedup = full_seconds / run->seconds.solve;
    report_number(report, "seconds.full_solve", full_seconds);
    report_number(report, "seconds.verify", run->verify_seconds + wall_seconds() - began);
    report_number(report, "speedup", speedup);
    text_add(&report->text, "  speed-up            %.3g, against %s for fom\n", speedup,
             duration(full_seconds).text);
    summarise_verdict(run, comparison, report);
    report_warnings(report, &context->warnings);
}

void command_compare(struct context *context, const struct request *request UNUSED,
                     picrom_report *report)
{
    struct run run = {context, .traits = &context->traits};
    if (model_can_be_compared(run.traits, context->source, context->failure) &&
        context->options.resume)
        fail(context->failure, PICROM_BAD_INPUT,
             "--resume: compare keeps no checkpoints; choose another folder with --out, or give "
             "--overwrite, which deletes this one's results");
    struct compared *compared = run_add(&run, &comparison_observer);
    struct comparison_tables *tables = run_add(&run, &tables_observer);
    add_usual_observers(&run);
    if (!tables) return;
    compared->of_all_outputs = true;
    hdf5_enter();
    if (run_admit(&run, "compare")) {
        run_solve(&run);
        finish_and_summarise(&run, report);
        store_table(&run, run.traits->table_name, &tables->models_own);
        if (!context->failure->status) compare(&run, &compared->comparison, tables, report);
        store_table(&run, ERRORS_FILE, &tables->errors);
        store_table(&run, FULL_CURVES_FILE, &tables->curves);
        store_table(&run, RANK_FILE, &tables->ranks);
        claim_conclude(&run.claim, report);
    }
    run_release(&run);
    hdf5_leave();
}
