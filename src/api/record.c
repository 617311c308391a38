#include "record.h"

#include "base/machine.h"
#include "io/digest.h"
#include "io/results.h"
#include "io/snapshots.h"

bool record_open(struct record *record, struct session *session)
{
    const picrom_options *options = &session->options;
    struct folder *folder = &record->folder;
    record->session = session;
    if (!folder_open(folder, options->out, session->settings.name, session->ranks.link.rank > 0,
                     session->failure))
        return false;
    if (!options->resume) return folder_clear(folder, options->overwrite);
    record->resuming =
        ranks_largest(&session->ranks,
                      !folder->read_only && folder_holds(folder, CHECKPOINT_FILE)) > 0;
    if (folder->read_only && !record->resuming) return !session->failure->status;
    if (record->resuming)
        record->bookmark = checkpoint_peek(folder, &session->problem);
    else if (folder_holds(folder, "case.json")) /* another case's results are not ours to replace */
        case_check_same(case_read(folder_path(folder, "case.json").text, session->failure),
                        &session->settings, session->failure);
    if (!record->resuming && folder_holds(folder, "summary.json"))
        fail(session->failure, PICROM_BAD_INPUT,
             "%s: holds a finished run that kept no checkpoint, so there is nothing to resume; "
             "choose another folder with --out, or replace its results with --overwrite",
             text_string(&folder->path));
    return !session->failure->status && (record->resuming || folder_clear(folder, true));
}

void record_start(struct record *record)
{
    const struct problem *problem = &record->session->problem;
    const struct bookmark *bookmark = &record->bookmark;
    struct folder *folder = &record->folder;
    if (!ranks_agree(&record->session->ranks)) return; /* a refusal anywhere must change nothing */
    if (record->resuming && problem->settings->model != MODEL_AUTO) {
        record->tables =
            tables_reopen(folder, bookmark->diagnostics_bytes, bookmark->history_bytes);
        record->results = results_open(folder, problem->ensemble, bookmark->step, bookmark->rows,
                                       problem->backend);
        folder_remove(folder, "summary.json");
        digest_remove(folder);
        tables_rewind(&record->tables);
        store_case(folder, problem->settings);
    } else { /* the model auto writes all of its rows at the end */
        folder_remove(folder, "summary.json");
        digest_remove(folder);
        record->tables = tables_open(folder, problem->ensemble);
        store_case(folder, problem->settings); /* after the members, which it may refer to */
        record->results = results_open(folder, problem->ensemble, 0, 0, problem->backend);
    }
    record->saved = wall_seconds();
}

void record_add(struct record *record, const struct stop *stop)
{
    struct bookmark *bookmark = &record->bookmark;
    if (stop->output) {
        tables_add(&record->tables, stop->model, stop->diagnostics, bookmark->first);
        results_add(&record->results, bookmark->rows++, bookmark->first, stop->diagnostics);
    }
    if (stop->snapshot &&
        record->session->settings.model != MODEL_AUTO) /* which solves for its own */
        snapshots_write(&record->folder, stop->model, "");
}

void record_save(struct record *record, const struct saved *saved, int64_t step, bool last)
{
    const struct settings *settings = &record->session->settings;
    const double period = settings->output.checkpoint_seconds;
    if (period == 0 ||
        (!last &&
         ranks_largest(&record->session->ranks, wall_seconds() - record->saved) < period) ||
        record->session->failure->status)
        return;
    struct bookmark *bookmark = &record->bookmark;
    bookmark->step = step;
    bookmark->end = settings->derived.steps;
    /* What the checkpoint points to must be on the disk before it is. */
    bookmark->diagnostics_bytes = file_secure(&record->tables.diagnostics);
    bookmark->history_bytes = file_secure(&record->tables.history);
    folder_secure(&record->folder, record->results.name);
    checkpoint_save(&record->folder, saved, *bookmark);
    record->saved = wall_seconds();
}

void record_finish(struct record *record)
{
    const struct settings *settings = &record->session->settings;
    tables_close(&record->tables);
    digest_write(&record->results, &record->session->problem);
    store_close(&record->results);
    if (record->bookmark.batch == settings->derived.members) return;
    /* It points into the file as it was written, and holds too little to extend the run. */
    folder_remove(&record->folder, CHECKPOINT_FILE);
    tables_interleave(&record->folder, settings, record->bookmark.batch);
}
