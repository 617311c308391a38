#include "output.h"

#include "base/hdf5_lock.h"
#include "base/machine.h"
#include "claim.h"
#include "models/full.h"
#include "snapshots.h"
#include "store/folder/stage.h"
#include "store/formats/particles.h"
#include "store/formats/quantities_table.h"
#include "store/formats/surrogate_file.h"
#include "store/formats/whole_files.h"

#include <stdlib.h>

/* Rows reach the files at once if they come more slowly than this, and else in blocks. */
#define FLUSH_SECONDS 0.1

bool record_stores_particles(const struct record *record)
{
    return record->context->settings.plasma.loading == LOADING_GIVEN &&
           !folder_has_input(&record->folder, PARTICLES_FILE) &&
           !(record->resuming && folder_holds(&record->folder, PARTICLES_FILE));
}

/* An input that lies in the folder stays there, as a file of this run. */
static void keep_input(const struct folder *folder, const char *name)
{
    if (folder->staged && folder_has_input(folder, name)) stage_carry(folder, name);
}

static void record_case(const struct record *record)
{
    const struct folder *folder = &record->folder;
    if (record_stores_particles(record)) particles_store(folder, &record->context->settings.plasma);
    keep_input(folder, PARTICLES_FILE);
    if (record->keeps_case) {
        if (folder_writes(folder)) inventory_add(folder->inventory, CASE_FILE, DOUBTED);
        keep_input(folder, CASE_FILE);
        return;
    }
    char *text = case_print(&record->context->settings, folder->error);
    folder_store(folder, CASE_FILE, text);
    free(text);
}

struct file record_open_table(struct record *record, struct context *context, const char *command,
                              const char *name)
{
    record->command = command;
    record->table = name;
    if (context->purpose != FOR_TIMING)
        record->least_disk = SURE_SHARE * members_size(&context->settings);
    record->folder.error = context->failure;
    if (context->options.resume)
        fail(context->failure, PICROM_BAD_INPUT, "--resume: goes with run only");
    if (context->failure->status || !claim_folder(record, context)) return (struct file){0};
    if (context->purpose != FOR_TIMING)
        members_store(&record->folder, &context->settings, context->problem.ensemble);
    hdf5_enter();
    record_case(record);
    hdf5_leave();
    return file_open(&record->folder, name);
}

static bool is_batched(const struct record *record)
{
    return record->point.batch && record->point.batch < record->context->settings.design.members;
}

void record_start(struct record *record)
{
    const struct problem *problem = &record->context->problem;
    const struct settings *settings = &record->context->settings;
    const struct resume_point *point = &record->point;
    struct folder *folder = &record->folder;
    if (!communicator_agree(&record->context->comm))
        return; /* a refusal anywhere must change nothing */
    if (record->resuming) stage_continue(folder);
    if (record->resuming) whole_files_restore(folder);
    statistics_tables_remove(folder);
    folder_remove(folder, QUANTITIES_FILE);
    folder_remove(folder, SURROGATE_FILE);
    if (record->resuming && !is_trained(record)) {
        record->tables = tables_resume(folder, point->diagnostics_bytes, point->history_bytes);
        record->results =
            results_resume(folder, settings, problem, point->step, point->rows, is_batched(record));
        record_case(record);
        snapshots_catch_up(folder, problem, (struct share){point->first, point->batch, 0},
                           point->step);
    } else {
        record->tables =
            tables_open(folder, settings, problem->ensemble, !record->context->traits.exact);
        record_case(record); /* after the members, which it may refer to */
        if (is_trained(record))
            results_store_blank(folder, settings, problem);
        else
            record->results = results_create(folder, RESULTS_FILE, settings, problem);
    }
    record->saved = wall_seconds();
}

/* Particles that are interpolated between solves have velocities that no plasma has. So the members
 * of the snapshots are solved in full: from the start, also after resuming. */
static void take_full_snapshots(struct record *record, struct model *model)
{
    const struct number_list *wanted = &model->problem.schedule->snapshot_members;
    if (!record->pictured && wanted->count) {
        int64_t members[MAX_LISTED];
        struct problem part = model->problem;
        for (int i = 0; i < wanted->count; i++) members[i] = (int64_t)wanted->value[i];
        part.ensemble =
            ensemble_subset(part.ensemble, members, wanted->count, &record->context->arena);
        record->pictured = model_create(&fom_traits, &part);
    }
    if (record->pictured) {
        model_advance(record->pictured, model->step - record->pictured->step);
        snapshots_write(&record->folder, record->pictured, "");
    }
    snapshots_write_factors(&record->folder, model);
}

static void record_flush(struct record *record)
{
    results_flush(&record->results);
    tables_flush(&record->tables);
    record->flushed = wall_seconds();
}

void record_add(struct record *record, const struct output_event *event)
{
    struct resume_point *point = &record->point;
    if (event->output) {
        record->outran = !is_trained(record);
        if (!point->rows && is_trained(record))
            record->results = results_draft(&record->folder, &record->context->settings,
                                            &record->context->problem);
        omit_columns(&record->omissions, &record->context->settings.columns, event->diagnostics);
        tables_add(&record->tables, &record->context->settings, event->model->step,
                   event->diagnostics, point->first,
                   backend_threads(event->model->problem.backend));
        gallery_add(&record->gallery, event->model, &record->results, &record->context->settings,
                    &record->omissions, point->rows);
        results_add(&record->results, point->rows++, point->first, event->diagnostics);
    }
    if (event->output && record->tables.history.stream) {
        const struct history now = event->model->type->history(event->model);
        tables_add_history(&record->tables, event->time, now.rank, now.eim_particles,
                           now.indicator);
    }
    if (wall_seconds() - record->flushed > FLUSH_SECONDS) record_flush(record);
    if (!event->snapshot || is_trained(record)) return;
    if (record->context->traits.replays)
        take_full_snapshots(record, event->model);
    else
        snapshots_write(&record->folder, event->model, "");
}

void record_save(struct record *record, const struct saved *saved, int64_t step, bool last)
{
    const struct settings *settings = &record->context->settings;
    const double period = settings->output.checkpoint_seconds;
    if (last || wall_seconds() - record->flushed > FLUSH_SECONDS) record_flush(record);
    if (period == 0 ||
        (!last && all_max(&record->context->comm, wall_seconds() - record->saved) < period) ||
        record->context->failure->status)
        return;
    struct resume_point *point = &record->point;
    record_flush(record);
    point->step = step;
    point->end = settings->schedule.steps;
    /* What the checkpoint points to must be on the disk before it is. */
    point->diagnostics_bytes = file_secure(&record->tables.diagnostics);
    point->history_bytes = file_secure(&record->tables.history);
    folder_secure(&record->folder, RESULTS_FILE);
    checkpoint_save(&record->folder, saved, *point);
    inventory_secure(record->folder.inventory);
    record->saved = wall_seconds();
}

/* Rewrites the files without the members that are not to be stored, the times that the run has not
 * reached, and the outputs that were written before they were found to be wrong. */
static void trim(const struct record *record, int64_t times)
{
    const struct folder *folder = &record->folder;
    const struct settings *settings = &record->context->settings;
    const bool thins = stored_count(settings) < record_members(record->context),
               omits = omits_late(&record->context->traits) && omits_any(&record->omissions);
    /* No run can go on without the other members' curves, which the statistics need. */
    if (thins) folder_remove(folder, CHECKPOINT_FILE);
    if (omits && folder_holds(folder, CHECKPOINT_FILE)) whole_files_keep(folder);
    if (omits) tables_omit(folder, &settings->columns, &record->omissions);
    if (thins || omits || record->cut_short)
        results_trim(folder, settings, &record->context->problem, times, record->omissions);
}

void record_end_rows(struct record *record)
{
    model_destroy(record->pictured);
    record->pictured = NULL;
    tables_close(&record->tables);
    results_close(&record->results);
    if (folder_writes(&record->folder)) record->filled = store_open(&record->folder, RESULTS_FILE);
}

void record_finish(struct record *record, const struct curve_source *curves,
                   struct matrix quantities)
{
    const struct settings *settings = &record->context->settings;
    const struct problem *problem = &record->context->problem;
    struct arena arena = {.backend = problem->backend};
    struct curve_source source =
        curves ? *curves : curves_in_results(&record->filled, settings, &arena);
    if (record->cut_short) source.times = record->point.rows;
    statistics_tables_write(&record->folder, settings, problem, source, quantities,
                            &record->omissions);
    arena_free(&arena);
    store_close(&record->filled);
    /* If this run has gone past an old checkpoint, resuming from it would cut the results back. */
    if (settings->output.checkpoint_seconds == 0 && record->outran)
        folder_remove(&record->folder, CHECKPOINT_FILE);
    if (is_batched(record)) tables_interleave(&record->folder, settings, record->point.batch);
    trim(record, source.times);
}

void record_conclude(struct record *record, picrom_report *report)
{
    text_add(&report->text, "results are in %s\n", text_string(&record->folder.path));
    /* The checkpoint of the last batch holds too little to extend the run, but is needed for
     * resuming until the summary is there. */
    stage_conclude(&record->folder, report, is_batched(record) ? CHECKPOINT_FILE : NULL);
}
