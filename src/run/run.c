#include "run.h"

#include "base/hdf5_lock.h"
#include "base/machine.h"
#include "commands/commands.h"
#include "models/lowrank/eim_bound_table.h"
#include "models/prediction.h"
#include "snapshots.h"
#include "store/formats/surrogate_file.h"

#include <stdlib.h>

static void write_rows(void *context, const struct output_event *event)
{
    struct run *run = context;
    verifier_visit(&run->verifier, event);
    if (run->comparing) comparison_record(&run->comparison, event);
    if (!run->silent) record_add(&run->record, event); /* last, since it blanks the table */
    if (event->comparison && run->bounds.folder) bound_table_add(&run->bounds, event->model);
}

static bool gives_up(void *context)
{
    enum { MAX_LOOKS = 200 }; /* each reads all the times so far */
    struct run *run = context;
    const struct schedule *s = &run->context->settings.schedule;
    if (run->model->step % (s->output_steps * ceil_div(output_times(s), MAX_LOOKS)) == 0)
        verifier_weigh_hope(&run->verifier, run->model);
    return run->record.cut_short = run->verifier.lost != NULL;
}

/* Finds the outputs that are to be left empty. */
static void weigh_outputs(struct run *run)
{
    const struct measured_errors *measured = &run->verifier.measured;
    const struct tolerances *tolerances = &run->traits->method.tolerances;
    const struct trained trained = trained_of(run->model);
    struct record *record = &run->record;
    if (!run->traits->chosen || run->silent || run->context->failure->status) return;
    const bool is_measured = measured->count && (!trained.model || trained.has_fits);
    record->omissions = (struct omissions){
        is_measured ? gross_errors(measured, tolerances) : cJSON_CreateObject(), trained.solve_of};
    if (!record->omissions.reasons) fail_memory(run->context->failure);
    /* A surrogate gives a quantity only where the solves around a member have it. A low rank may
     * give one anywhere. */
    if (is_measured && !trained.model)
        add_unmeasured(record->omissions.reasons, measured, tolerances);
}

static void exchange(void *context, struct archive *archive)
{
    struct run *run = context;
    run->model->type->exchange(run->model, archive);
    verifier_exchange(&run->verifier, run->model, archive);
}

static void save(void *context, bool last)
{
    struct run *run = context;
    const struct saved saved = {&run->context->settings, &run->model->problem, exchange, run};
    if (!run->comparing) record_save(&run->record, &saved, run->model->step, last);
}

void run_in_full(const struct run *run, struct ensemble members, struct time_loop loop,
                 struct loop_seconds *seconds)
{
    struct problem part = run->context->problem;
    part.ensemble = members;
    struct model *full = model_create(&fom_traits, &part);
    loop.context = run->context;
    loop.table = run->table;
    if (full) time_loop_run(&loop, full, seconds);
    model_destroy(full);
}

/* ---- The trainer of a model that learns from whole solves ---- */

struct lesson {
    struct run *run;
    bool snapshots;
    visitor *visit;
};

static void show(void *context, const struct output_event *event)
{
    const struct lesson *lesson = context;
    if (event->snapshot && lesson->snapshots && !lesson->run->silent)
        snapshots_write(&lesson->run->record.folder, event->model, "");
    lesson->visit(lesson->run->model, event);
}

/* The end of one solve is not the end of the training. */
static void pause_lesson(void *context, bool last)
{
    struct run *run = ((struct lesson *)context)->run;
    save(run, last && run->context->stopping);
}

static void teach(void *context, struct ensemble members, const char *phase, bool snapshots,
                  visitor *visit)
{
    struct run *run = context;
    struct lesson lesson = {run, snapshots, visit};
    const double began = wall_seconds();
    run_in_full(
        run, members,
        (struct time_loop){
            .visit = show, .pause = pause_lesson, .data = &lesson, .phase = phase, .share = 1},
        &run->seconds);
    run->fit_seconds -= wall_seconds() - began;
}

static bool judge(void *context, const struct predictions *predictions)
{
    struct run *run = context;
    return verifier_judge(&run->verifier, run->model, predictions);
}

static void save_last(void *context)
{
    struct run *run = context;
    const double began = wall_seconds();
    struct listener *listener = &run->context->listener;
    const bool had_to_wait = listener->must_wait;
    listener->must_wait = true;
    save(run, true);
    listener->must_wait = had_to_wait;
    run->fit_seconds -= wall_seconds() - began;
}

/* A GPU is busy with about this many particles. A CPU divides even one member among its threads. */
static int64_t filling_batch(const struct context *context)
{
    return context->device_limit > 0 ? ceil_div(1 << 22, context->settings.plasma.particles) : 1;
}

static void train(struct run *run)
{
    const struct settings *settings = &run->context->settings;
    const int64_t all = settings->design.members,
                  counts[] = {stored_count(settings), min64(all, settings->output.csv_members)};
    const double began = wall_seconds();
    bool *written = counts[0] < all && !run->comparing
                        ? arena_host(&run->context->arena, all, sizeof *written)
                        : NULL;
    for (int file = 0; written && file < 2; file++)
        for (int64_t k = 0; k < counts[file]; k++)
            written[evenly_spaced(k, counts[file], all)] = true;
    /* A checkpoint needs all processes at once, so with several, only a solve can be stopped. */
    struct listener *listener = &run->context->listener;
    const bool saves = !run->comparing && settings->output.checkpoint_seconds > 0;
    listener->must_wait = saves && run->context->comm.link.count > 1;
    listener->save = saves ? save_last : NULL;
    listener->work = run;
    run->model->type->train(run->model,
                            &(struct trainer){run, run->batch, written, filling_batch(run->context),
                                              teach, judge, save_last});
    listener->must_wait = false;
    listener->save = NULL;
    run->fit_seconds += wall_seconds() - began;
}

/* ---- The run itself ---- */

/* Solves one batch: the members from the resume point's first on, as many as the model takes at
 * once. */
static void solve_batch(struct run *run, bool resumed)
{
    struct context *context = run->context;
    const int64_t all = context->problem.ensemble.count, first = run->record.point.first,
                  count = min64(run_own_batch(run), all - first);
    struct problem part = context->problem;
    part.ensemble = ensemble_slice(part.ensemble, first, count);
    model_destroy(run->model);
    struct model *model = run->model = model_create(run->traits, &part);
    if (!model) return;
    verifier_start(&run->verifier, model, run->table, context->held_out);
    if (resumed) {
        model->step = run->record.point.step;
        checkpoint_load(&run->record.folder,
                        &(struct saved){&context->settings, &part, exchange, run});
        record_start(&run->record);
    }
    const bool trained = model->type->train;
    if (trained) {
        train(run);
        weigh_outputs(run);
    }
    const bool may_give_up = run->traits->chosen && !trained && !run->comparing && !run->silent;
    const struct time_loop loop = {.context = context,
                                   .measuring = run->verifier.full,
                                   .resumed = resumed && !trained,
                                   .table = run->table,
                                   .visit = write_rows,
                                   .pause = trained ? NULL : save,
                                   .gives_up = may_give_up ? gives_up : NULL,
                                   .data = run,
                                   .phase = run->traits->name,
                                   .done = (double)first / (double)all,
                                   .share = (double)count / (double)all};
    if (!context->failure->status) time_loop_run(&loop, model, &run->seconds);
    verifier_finish(&run->verifier);
    if (!trained) weigh_outputs(run);
}

void run_silently(struct run *run)
{
    run->silent = true;
    run_allocate(run, &run->context->arena);
    if (arena_ready(&run->context->arena)) solve_batch(run, false);
    if (run_keeps_model(run)) return;
    model_destroy(run->model);
    run->model = NULL;
}

static void write_surrogate(const struct run *run, const struct surrogate *surrogate)
{
    char *text = case_print(&run->context->settings, run->context->failure);
    measured_list_errors(&run->verifier.measured, surrogate->errors);
    surrogate_write(&run->record.folder, surrogate, text, run->record.omissions.reasons);
    free(text);
}

static void drop_model(struct run *run)
{
    if (run_keeps_model(run)) return;
    model_destroy(run->model);
    run->model = NULL;
}

/* Writes the quantities and the statistics. A model is dropped first unless they come from it,
 * since they need the memory. */
static void finish(struct run *run)
{
    struct context *context = run->context;
    struct record *record = &run->record;
    const struct trained trained = trained_of(context->failure->status ? NULL : run->model);
    const bool is_source =
        trained.model && record_members(context) < context->settings.design.members;
    record_end_rows(record);
    run->survey.omissions = &record->omissions;
    if (trained.has_fits) write_surrogate(run, trained.surrogate);
    if (trained.model)
        survey_predict(&run->survey, context, &record->folder, trained.surrogate, trained.solve_of);
    record->omissions.solve_of = NULL; /* which goes with the model */
    if (!is_source) drop_model(run);
    if (record->cut_short)
        survey_leave_empty(&run->survey, context, &record->folder);
    else if (!trained.model)
        survey_take(&run->survey, context, &record->folder, &record->filled,
                    measured_rate_error(&run->verifier.measured));
    record_finish(record,
                  is_source
                      ? &(struct curve_source){trained.surrogate->times, trained.surrogate->time,
                                               trained_curves, trained.model}
                      : NULL,
                  run->survey.values);
    drop_model(run);
}

static void solve(struct run *run, picrom_report *report)
{
    struct context *context = run->context;
    struct record *record = &run->record;
    record->point.batch = run_own_batch(run);
    context_progress(context, "set-up", 0);
    if (!record->resuming) record_start(record);
    if (run->comparing && context->settings.output.eim_bound)
        run->bounds = bound_table_open(&record->folder);
    for (bool resumed = record->resuming;
         record->point.first < context->settings.design.members && !context->failure->status;
         resumed = false) {
        solve_batch(run, resumed);
        if (record->cut_short) break;
        record->point.first += run_own_batch(run);
        record->point.rows = 0;
    }
    if (!context->failure->status) summarise_model(run, report);
    if (!context->failure->status) survey_mark_solved(&run->survey, run->model, run->history);
    const double began = wall_seconds();
    finish(run);
    file_close(&run->bounds);
    run->seconds.output += wall_seconds() - began - run->verifier.seconds;
}

static void execute(struct run *run, picrom_report *report)
{
    struct context *context = run->context;
    const double began = wall_seconds();
    if (!run_admit(run)) return;
    if (context->options.warn && context->warnings.length)
        context->options.warn(context->options.user, context->warnings.data);
    run_allocate(run, &context->arena);
    if (!arena_ready(&context->arena)) return;
    const double resumed_at = time_at(&context->settings.schedule, run->record.point.step);
    if (run->record.resuming && run->traits->type->train) {
        text_add(&report->text, "resumed with the solves made so far\n");
    } else if (run->record.resuming) {
        report_number(report, "resumed_at", resumed_at);
        text_add(&report->text, "resumed at time %s\n", exact(resumed_at).text);
    } else if (context->options.resume) {
        text_add(&report->text, "there was no checkpoint, so the run started from the beginning\n");
    }
    text_add(&report->text, "%s", text_string(&context->kept));
    solve(run, report);
    if (context->failure->status) return;
    summarise_solving(run, began, report);
    survey_summarise(&run->survey, context, report);
    const double solved = wall_seconds();
    if (run->comparing) run_compare(run, report);
    report_number(report, "seconds.verify",
                  run->verifier.seconds + (run->comparing ? wall_seconds() - solved : 0));
    report_number(report, "seconds.total", wall_seconds() - began);
    report_omissions(&run->record.omissions, report);
    summarise_verdict(run, report);
    summarise_gain(run, wall_seconds() - began, report);
    report_warnings(report, &context->warnings);
    record_conclude(&run->record, report);
}

void command_run(struct context *context, picrom_report *report)
{
    struct run run = {.context = context,
                      .traits = &context->traits,
                      .record.command = context->purpose == FOR_COMPARISON ? "compare" : NULL,
                      .comparing = context->purpose == FOR_COMPARISON};
    hdf5_enter();
    execute(&run, report);
    model_destroy(run.model);
    arena_free(&run.verifier.arena);
    cJSON_Delete(run.record.omissions.reasons);
    folder_close(&run.record.folder);
    hdf5_leave();
}
