#include "claim.h"

#include "accuracy/comparison.h"
#include "snapshots.h"
#include "store/folder/stage.h"
#include "store/formats/identity.h"
#include "store/formats/quantities_table.h"
#include "store/formats/surrogate_file.h"
#include "store/formats/whole_files.h"

#include <stdlib.h>

/* ---- The files that it will write ---- */

/* Whether a case file, without the changes of this run, is the case that is run. */
static bool is_the_same_case(const char *path, const struct settings *settings, picrom_error *error)
{
    picrom_error refusal = {0};
    struct settings stored = {0};
    struct text warnings = {0};
    picrom_case *document = case_read(path, &refusal);
    char *then = document && case_resolve(document, &stored, &warnings, NULL, &refusal)
                     ? case_print(&stored, &refusal)
                     : NULL,
         *now = case_print(settings, error);
    const bool same = then && now && strcmp(then, now) == 0;
    if (refusal.status == PICROM_NO_MEMORY) fail_memory(error);
    free(then);
    free(now);
    text_free(&warnings);
    settings_release(&stored);
    case_destroy(document);
    return same;
}

/* The folder's own case.json and members.csv may be the inputs. They are then rewritten only where
 * that loses nothing: on resuming, or with the same contents. An input that the user has edited is
 * never rewritten. */
static void weigh_inputs(struct record *record)
{
    struct folder *folder = &record->folder;
    const struct settings *settings = &record->context->settings;
    if (folder_has_input(folder, CASE_FILE) &&
        is_the_same_case(folder_final_path(folder, CASE_FILE).text, settings, folder->error)) {
        folder->inputs[CASE_INPUT].renewable = true;
        const enum ownership owner = inventory_owner(folder->inventory, CASE_FILE);
        record->keeps_case = owner == CHANGED || owner == UNPROVED;
    }
    folder->inputs[MEMBERS_INPUT].renewable |= file_begins_with(
        folder_final_path(folder, MEMBERS_FILE).text, members_header(settings).text);
}

static void claim_files(const struct record *record)
{
    const struct folder *folder = &record->folder;
    const struct settings *settings = &record->context->settings;
    const enum purpose purpose = record->context->purpose;
    const bool solves = !record->table, compares = purpose == FOR_COMPARISON,
               saves = purpose == FOR_RUN && settings->output.checkpoint_seconds > 0,
               may_keep_whole = saves && omits_late(&record->context->traits);
    const struct {
        const char *name;
        bool written;
    } files[] = {
        {CASE_FILE, !record->keeps_case},
        {SUMMARY_FILE, true},
        {record->table, !solves},
        {QUANTITIES_FILE, solves && settings->quantities.count},
        {MEMBERS_FILE, purpose != FOR_TIMING && (!record->resuming || is_trained(record))},
        {PARTICLES_FILE, record_stores_particles(record)},
        {DIAGNOSTICS_FILE, solves},
        {RESULTS_FILE, solves},
        {HISTORY_FILE, solves && !record->context->traits.exact},
        {CHECKPOINT_FILE, saves},
        {WHOLE_RESULTS, may_keep_whole},
        {WHOLE_DIAGNOSTICS, may_keep_whole},
        {SURROGATE_FILE, solves && is_trained(record)},
        {"errors.csv", compares},
        {FULL_CURVES_FILE, compares},
        {"rank.csv", compares},
        {"eim_bound.csv", compares && settings->output.eim_bound},
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        if (files[i].written) folder_claim(folder, files[i].name);
    for (int i = 0; record->extra && *word_at(record->extra, i).text; i++)
        folder_claim(folder, word_at(record->extra, i).text);
    if (solves) statistics_tables_claim(folder, settings);
    if (solves)
        snapshots_claim(folder, &settings->schedule, record->context->traits.factor_columns);
}

struct tally {
    const struct folder *folder;
    double bytes;
};

static void add_size(void *context, const char *name)
{
    struct tally *tally = context;
    tally->bytes += fmax(0, (double)file_size(folder_path(tally->folder, name).text));
}

static void add_size_of_snapshot(void *tally, const char *name)
{
    if (strncmp(name, SNAPSHOT_FOLDER "/", strlen(SNAPSHOT_FOLDER "/")) == 0) add_size(tally, name);
}

/* The room that the run's files take already, or that it will free before it writes. */
static double room_at_hand(const struct record *record)
{
    const struct folder *folder = &record->folder;
    struct folder stage = *folder;
    struct tally staged = {&stage, 0}, listed = {folder, 0};
    stage.staged = true;
    each_file(folder_final_path(folder, STAGE).text, true, add_size, &staged);
    if (!folder_is_finished(folder))
        inventory_each(folder->inventory, add_size, &listed);
    else if (record->resuming && !folder->staged)
        inventory_each(folder->inventory, add_size_of_snapshot, &listed);
    return staged.bytes + listed.bytes;
}

static void claim_room(const struct record *record)
{
    const struct folder *folder = &record->folder;
    if (!folder_writes(folder)) return;
    const double needed = record->least_disk - room_at_hand(record),
                 available = free_disk(text_string(&folder->path));
    if (needed > available)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: the results need at least %s, and its disk has %s free; free some space, choose "
             "another folder with --out, or write less, as with a larger output.every",
             text_string(&folder->path), byte_size(needed).text, byte_size(available).text);
}

/* ---- Resuming ---- */

static void refuse_finished(const struct folder *folder, const char *reason)
{
    fail(folder->error, PICROM_BAD_INPUT,
         "%s: holds a finished run that %s, so there is nothing to resume; choose another folder "
         "with --out, or give --overwrite, which deletes its results",
         text_string(&folder->path), reason);
}

/* The whole file, if the run has kept one beside a file with empty columns. */
static const char *whole_or(const struct folder *folder, const char *whole, const char *usual)
{
    return folder_holds(folder, whole) ? whole : usual;
}

static void check_tables(const struct record *record)
{
    const struct folder *folder = &record->folder;
    const struct resume_point *b = &record->point;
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

static void check_results(const struct record *record)
{
    const struct folder *folder = &record->folder;
    const struct settings *settings = &record->context->settings;
    const char *name = whole_or(folder, WHOLE_RESULTS, RESULTS_FILE);
    if (is_trained(record) && !(folder_is_finished(folder) && folder_holds(folder, name))) return;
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
             record->context->source, (long long)stored);
}

static void check_resumable(const struct record *record)
{
    const struct folder *folder = &record->folder;
    if (folder_owner(folder, CHECKPOINT_FILE) == CHANGED)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: is damaged, or is of another run; restore it from a copy, or choose another "
             "folder with --out",
             folder_path(folder, CHECKPOINT_FILE).text);
    whole_files_check(folder);
    claim_files(record); /* whose word on a changed file is the plainest */
    if (!is_trained(record)) check_tables(record);
    check_results(record);
}

static void find_checkpoint(struct record *record)
{
    struct context *context = record->context;
    struct folder *folder = &record->folder;
    if (!folder->read_only) stage_find(folder);
    /* An overwrite that was stopped before its first checkpoint starts again. */
    const bool restarts =
        !folder->read_only && !folder->staged && path_exists(staged_path(folder, CASE_FILE).text) &&
        is_the_same_case(staged_path(folder, CASE_FILE).text, &context->settings, context->failure);
    /* The first process looks, and tells the others: 2 means a staged checkpoint, 1 a checkpoint in
     * the folder itself, and 0 none. */
    const double found = all_max(
        &context->comm,
        folder->read_only || restarts ? 0 : folder->staged + folder_holds(folder, CHECKPOINT_FILE));
    record->resuming = found > 0;
    folder->staged = found > 1;
    if (record->resuming)
        record->point =
            checkpoint_peek(folder, &context->problem, &context->settings, is_trained(record));
    if (!folder_writes(folder)) return;
    if (record->resuming && !folder->staged && folder_is_finished(folder) &&
        !stage_continues_finished(folder))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: holds the start of an --overwrite with another case; resume with that case, or "
             "delete that folder to go on with the finished run",
             folder_final_path(folder, STAGE).text);
    if (record->resuming) check_resumable(record);
    if (record->resuming || restarts) return;
    if (folder_is_finished(folder)) refuse_finished(folder, "kept no checkpoint");
    /* Another case's results are not ours to replace. */
    if (folder_holds(folder, CASE_FILE))
        case_check_same(case_read(folder_path(folder, CASE_FILE).text, context->failure),
                        &context->settings, context->failure);
}

bool claim_folder(struct record *record, struct context *context)
{
    const picrom_options *options = &context->options;
    struct folder *folder = &record->folder;
    record->context = context;
    folder->inputs[CASE_INPUT] = (struct input){context->source, options->resume};
    folder->inputs[MEMBERS_INPUT] =
        (struct input){context->settings.derived.listed_path, options->resume};
    folder->inputs[PARTICLES_INPUT] =
        (struct input){context->settings.derived.particles_path, options->resume};
    folder->listener = &context->listener;
    folder->run = run_identity(&context->settings, context->failure);
    if (!folder_open(folder, folder_for(options->out, context->settings.name, record->command).text,
                     context->comm.link.process > 0, context->failure))
        return false;
    weigh_inputs(record);
    if (options->resume)
        find_checkpoint(record);
    else if (!options->overwrite)
        folder_refuse_results(folder);
    if (!record->resuming) claim_files(record);
    claim_room(record);
    /* A refusal on any process must change nothing. */
    if (communicator_agree(&context->comm) && !record->resuming) stage_begin(folder);
    return !context->failure->status;
}
