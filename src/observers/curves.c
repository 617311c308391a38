/* results.h5, diagnostics.csv and history.csv, which get a row at each output time. */
#include "base/machine.h"
#include "observers.h"
#include "store/folder/stage.h"
#include "store/formats/particles.h"
#include "store/formats/whole_files.h"
#include "wide_output.h"

#include <stdlib.h>

/* Rows reach the files at once if they come more slowly than this, and else in blocks. */
#define FLUSH_SECONDS 0.1

struct curve_files {
    struct tables tables;
    struct results results;
    struct wide_output wide;
    double flushed; /* the wall time of the last rows that readers see */
};

static bool thins(const struct run *run)
{
    return stored_count(&run->context->settings) < members_in_results(run);
}

static void allocate(struct run *run, void *self, struct arena *arena, struct needs *needs)
{
    const struct settings *s = &run->context->settings;
    const double stored = results_size(s, stored_count(s));
    ((struct curve_files *)self)->wide = wide_output_create(arena, &run->context->problem);
    needs->arrays += particles_size(&s->plasma) + results_size(s, members_in_results(run)) +
                     (thins(run) ? stored : 0);
    needs->tables += tables_size(s);
    if (omits_late(run)) needs->if_wrong += tables_size(s) + (thins(run) ? 0 : stored);
}

/* ---- Before the run ---- */

/* The whole file, if the run has kept one beside a file with empty columns. */
static const char *whole_or(const struct folder *folder, const char *whole, const char *usual)
{
    return folder_holds(folder, whole) ? whole : usual;
}

static void check_tables(const struct run *run)
{
    const struct folder *folder = &run->claim.folder;
    const struct resume_point *b = &run->claim.point;
    const char *name = whole_or(folder, WHOLE_DIAGNOSTICS, DIAGNOSTICS_FILE);
    const struct path path = folder_path(folder, name);
    /* After its last batch, a run puts the rows in another order. */
    const bool may_be_sorted = b->first && b->step == b->end;
    if (!folder->staged && folder_is_finished(folder) &&
        file_size(path.text) > b->diagnostics_bytes)
        refuse_finished(folder, "went on past its checkpoint");
    tables_check(folder, name, b->diagnostics_bytes, may_be_sorted ? -1 : b->diagnostics_checksum);
    tables_check(folder, HISTORY_FILE, b->history_bytes, -1);
}

static void check_results(const struct run *run)
{
    const struct folder *folder = &run->claim.folder;
    const struct settings *settings = &run->context->settings;
    const char *name = whole_or(folder, WHOLE_RESULTS, RESULTS_FILE);
    if (!run->claim.point.rows && !(folder_is_finished(folder) && folder_holds(folder, name)))
        return;
    struct store results = store_open(folder, name);
    char *text = store_read_text(&results, "case");
    const int64_t stored = store_extent(&results, "member").columns;
    store_close(&results);
    if (text)
        case_check_same(case_parse(text, folder_path(folder, name).text, folder->error), settings,
                        folder->error);
    free(text);
    if (stored > stored_count(settings) && stage_continues_finished(folder))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: output.stored_members: the finished run has the curves of %lld members, which "
             "resuming does not delete; give that many, or choose another folder with --out",
             run->context->source, (long long)stored);
}

static void claim(struct run *run, void *self UNUSED)
{
    const struct folder *folder = &run->claim.folder;
    const bool checks = run->claim.resuming && folder_writes(folder);
    if (checks) whole_files_check(folder);
    folder_claim(folder, DIAGNOSTICS_FILE);
    folder_claim(folder, RESULTS_FILE);
    if (run->traits->type->history) folder_claim(folder, HISTORY_FILE);
    if (run_keeps_checkpoints(run) && omits_late(run)) {
        folder_claim(folder, WHOLE_RESULTS);
        folder_claim(folder, WHOLE_DIAGNOSTICS);
    }
    if (checks && run->claim.point.rows) check_tables(run);
    if (checks) check_results(run);
}

static void open_files(struct run *run, void *self)
{
    struct curve_files *f = self;
    const struct problem *problem = &run->context->problem;
    const struct settings *settings = &run->context->settings;
    const struct resume_point *point = &run->claim.point;
    const struct folder *folder = &run->claim.folder;
    if (run->claim.resuming) whole_files_restore(folder);
    if (point->rows) {
        f->tables = tables_resume(folder, point->diagnostics_bytes, point->history_bytes);
        f->results = results_resume(folder, settings, problem, point->step, point->rows,
                                    is_batched(&run->claim));
        return;
    }
    f->tables = tables_open(folder, settings, run->traits->type->history);
    if (run->traits->gives_curves)
        results_store_blank(folder, settings, problem);
    else
        f->results = results_create(folder, RESULTS_FILE, settings, problem);
}

/* ---- As it goes ---- */

static void flush(struct curve_files *f)
{
    results_flush(&f->results);
    tables_flush(&f->tables);
    f->flushed = wall_seconds();
}

static bool flush_if_due(struct run *run UNUSED, void *self, bool last)
{
    struct curve_files *f = self;
    if (last || wall_seconds() - f->flushed > FLUSH_SECONDS) flush(f);
    return true;
}

static void add_rows(struct run *run, void *self, const struct event *event)
{
    struct curve_files *f = self;
    struct resume_point *point = &run->claim.point;
    const struct problem *problem = &run->context->problem;
    const struct settings *settings = &run->context->settings;
    if (!event->output) return;
    if (!point->rows && run->traits->gives_curves)
        f->results = results_draft(&run->claim.folder, settings, problem);
    omit_columns(&run->omissions, problem->columns, event->diagnostics);
    tables_add(&f->tables, settings, event->model->step, event->diagnostics, point->first,
               backend_threads(problem->backend));
    wide_output_add(&f->wide, event->model, &f->results, &run->omissions, point->rows);
    results_add(&f->results, point->rows++, point->first, event->diagnostics);
    if (f->tables.history.stream) {
        const struct history now = model_history(event->model);
        tables_add_history(&f->tables, event->time, now.rank, now.eim_particles, now.indicator);
    }
    flush_if_due(run, self, false);
}

static void secure(struct run *run, void *self)
{
    struct curve_files *f = self;
    flush(f);
    run->claim.point.diagnostics_bytes = file_secure(&f->tables.diagnostics);
    run->claim.point.history_bytes = file_secure(&f->tables.history);
    folder_secure(&run->claim.folder, RESULTS_FILE);
}

/* ---- At its end ---- */

static void close_files(struct run *run UNUSED, void *self)
{
    struct curve_files *f = self;
    tables_close(&f->tables);
    results_close(&f->results);
}

/* Rewrites the files without the members that are not to be stored, the times that the run has not
 * reached, and the outputs that were written before they were found to be wrong. */
static void trim(struct run *run, void *self UNUSED)
{
    const struct folder *folder = &run->claim.folder;
    const struct settings *settings = &run->context->settings;
    const bool omits = omits_late(run) && omits_any(&run->omissions);
    if (is_batched(&run->claim)) tables_interleave(folder, settings, run->claim.point.batch);
    /* No run can go on without the other members' curves, which the statistics need. */
    if (thins(run)) folder_remove(folder, CHECKPOINT_FILE);
    if (omits && folder_holds(folder, CHECKPOINT_FILE)) whole_files_keep(folder);
    if (omits) tables_omit(folder, &settings->columns, &run->omissions);
    if (thins(run) || omits || run->lost)
        results_trim(folder, settings, &run->context->problem, run->claim.point.rows,
                     run->omissions);
}

const struct observer curves_observer = {sizeof(struct curve_files),
                                         allocate,
                                         claim,
                                         open_files,
                                         .visit = add_rows,
                                         .pause = flush_if_due,
                                         .secure = secure,
                                         .end = close_files,
                                         .finish = trim};
