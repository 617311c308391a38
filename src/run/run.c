#include "run.h"

#include "base/machine.h"
#include "commands.h"
#include "verify/bound_table.h"

static void write_rows(void *context, const struct output_event *event)
{
    struct run *run = context;
    record_add(&run->record, event);
    verifier_visit(&run->verifier, event);
    if (run->comparing) comparison_record(&run->comparison, event);
    if (event->comparison && run->bounds.folder) bound_table_add(&run->bounds, event->model);
}

static void exchange(void *context, struct archive *archive)
{
    struct run *run = context;
    run->model->type->exchange(run->model, archive);
    verifier_exchange(&run->verifier, run->model, archive);
}

static void save(void *context, struct model *model, bool last)
{
    struct run *run = context;
    record_save(&run->record, &(struct saved){&model->problem, exchange, run}, model->step, last);
}

/* The members from the bookmark's first on, as far as the model takes them at once. */
static void solve_batch(struct run *run, bool resumed)
{
    struct session *session = run->session;
    const struct spelling name = word_at(MODEL_WORDS, (int)session->settings.model);
    const int64_t all = session->problem.ensemble.count, first = run->record.bookmark.first,
                  count = min64(run_own_batch(run), all - first);
    struct problem part = session->problem;
    part.ensemble = ensemble_slice(part.ensemble, first, count);
    struct model *model = run->model = model_create(session->settings.model, &part);
    if (!model) return;
    verifier_start(&run->verifier, model);
    if (resumed) {
        model->step = run->record.bookmark.step;
        checkpoint_load(&run->record.folder, &(struct saved){&part, exchange, run});
        record_start(&run->record);
    }
    const struct time_loop loop = {.session = session,
                                   .measuring = run->verifier.full,
                                   .resumed = resumed,
                                   .table = run->table,
                                   .visit = write_rows,
                                   .pause = run->comparing || part.solves ? NULL : save,
                                   .context = run,
                                   .phase = name.text,
                                   .done = (double)first / (double)all,
                                   .share = (double)count / (double)all};
    time_loop_run(&loop, model, &run->seconds);
    if (model->type->history && !session->failure->status)
        run->history = model->type->history(model);
    verifier_release(&run->verifier);
    model_destroy(model);
}

static void solve(struct run *run)
{
    struct session *session = run->session;
    struct record *record = &run->record;
    const bool searches = session->settings.model == MODEL_AUTO;
    record->bookmark.batch = run_own_batch(run);
    session_progress(session, "set-up", 0);
    if (searches)
        search_run(&run->search);
    else if (!record->resuming)
        record_start(record);
    if (run->comparing && session->settings.output.eim_bound)
        run->bounds = bound_table_open(&record->folder);
    for (bool resumed = record->resuming && !searches;
         record->bookmark.first < session->settings.design.members && !session->failure->status;
         resumed = false) {
        solve_batch(run, resumed);
        record->bookmark.first += run_own_batch(run);
        record->bookmark.rows = 0;
    }
    const double began = wall_seconds();
    record_finish(record);
    file_close(&run->bounds);
    run->seconds.solve += run->search.seconds.solve;
    run->seconds.output +=
        run->search.seconds.output + wall_seconds() - began - run->verifier.seconds;
}

static void compare(struct run *run, picrom_report *report)
{
    comparison_solve(&run->comparison, run->table, &run->record.folder);
    if (run->session->failure->status) return;
    comparison_report(&run->comparison, &run->record.folder, report);
    const double full = run->comparison.seconds.solve, speedup = full / run->seconds.solve;
    report_number(report, "seconds.full_solve", full);
    report_number(report, "speedup", speedup);
    text_add(&report->text, "  speed-up            %.3g, against %s for fom\n", speedup,
             duration(full).text);
}

static void execute(struct run *run, picrom_report *report)
{
    struct session *session = run->session;
    const double began = wall_seconds();
    if (!run_admit(run)) return;
    if (session->options.warn && session->warnings.length)
        session->options.warn(session->options.user, session->warnings.data);
    run_allocate(run, &session->arena);
    if (!arena_ready(&session->arena)) return;
    const double resumed_at = time_at(&session->settings.schedule, run->record.bookmark.step);
    if (run->record.resuming && session->settings.model == MODEL_AUTO) {
        text_add(&report->text, "resumed with the solves made so far\n");
    } else if (run->record.resuming) {
        report_number(report, "resumed_at", resumed_at);
        text_add(&report->text, "resumed at time %s\n", exact(resumed_at).text);
    } else if (session->options.resume) {
        text_add(&report->text, "there was no checkpoint, so the run started from the beginning\n");
    }
    solve(run);
    if (session->failure->status) return;
    summarise_solving(run, began, report);
    const double solved = wall_seconds();
    if (run->comparing) compare(run, report);
    report_number(report, "seconds.verify",
                  run->verifier.seconds + (run->comparing ? wall_seconds() - solved : 0));
    report_number(report, "seconds.total", wall_seconds() - began);
    summarise_verdict(run, report);
    report_warnings(report, &session->warnings);
    record_conclude(&run->record, report);
}

void command_run(struct session *session, picrom_report *report)
{
    struct run run = {.session = session, .comparing = session->purpose == FOR_COMPARISON};
    stores_enter();
    execute(&run, report);
    search_release(&run.search);
    folder_close(&run.record.folder);
    stores_leave();
}
