#include "claim.h"

#include "base/hdf5_lock.h"
#include "store/folder/stage.h"
#include "store/formats/identity.h"
#include "store/formats/losses.h"
#include "store/formats/particles.h"
#include "store/formats/tables.h"

#include <stdlib.h>

/* ---- The case and its inputs ---- */

/* Whether a case file, without the changes of this run, is the case that is run. */
static bool is_the_same_case(const char *path, const struct context *context, picrom_error *error)
{
    picrom_error refusal = {0};
    struct settings stored = {0};
    struct text warnings = {0};
    picrom_case *document = case_read(path, &refusal);
    if (document) case_take_choices(document, context->choices, &refusal);
    char *then = document && case_resolve(document, &stored, &warnings, NULL, &refusal)
                     ? case_print(&stored, &refusal)
                     : NULL,
         *now = case_print(&context->settings, error);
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
static void weigh_inputs(struct claim *claim)
{
    struct folder *folder = &claim->folder;
    const struct settings *settings = &claim->context->settings;
    if (folder_has_input(folder, CASE_FILE) &&
        is_the_same_case(folder_final_path(folder, CASE_FILE).text, claim->context,
                         folder->error)) {
        folder->inputs[CASE_INPUT].renewable = true;
        const enum ownership owner = inventory_owner(folder->inventory, CASE_FILE);
        claim->keeps_case = owner == CHANGED || owner == UNPROVED;
    }
    folder->inputs[MEMBERS_INPUT].renewable |= file_begins_with(
        folder_final_path(folder, MEMBERS_FILE).text, members_header(settings).text);
}

/* A resumed run keeps its copy of the given particles, and so does one that reads that very file.
 */
static bool stores_particles(const struct claim *claim)
{
    return claim->context->settings.plasma.is_given &&
           !folder_has_input(&claim->folder, PARTICLES_FILE) &&
           !(claim->resuming && folder_holds(&claim->folder, PARTICLES_FILE));
}

/* An input that lies in the folder stays there, as a file of this run. */
static void keep_input(const struct folder *folder, const char *name)
{
    if (folder->staged && folder_has_input(folder, name)) stage_carry(folder, name);
}

void claim_store_case(const struct claim *claim)
{
    const struct folder *folder = &claim->folder;
    const struct settings *settings = &claim->context->settings;
    if (claim->with_members) members_store(folder, settings, claim->context->problem.ensemble);
    hdf5_enter();
    if (stores_particles(claim)) particles_store(folder, &settings->plasma);
    hdf5_leave();
    keep_input(folder, PARTICLES_FILE);
    if (claim->keeps_case) {
        if (folder_writes(folder)) inventory_add(folder->inventory, CASE_FILE, DOUBTED);
        keep_input(folder, CASE_FILE);
        return;
    }
    char *text = case_print(settings, folder->error);
    folder_store(folder, CASE_FILE, text);
    free(text);
}

/* ---- Room on the disk ---- */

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
static double room_at_hand(const struct claim *claim)
{
    const struct folder *folder = &claim->folder;
    struct folder stage = *folder;
    struct tally staged = {&stage, 0}, listed = {folder, 0};
    stage.staged = true;
    each_file(folder_final_path(folder, STAGE).text, true, add_size, &staged);
    if (!folder_is_finished(folder))
        inventory_each(folder->inventory, add_size, &listed);
    else if (claim->resuming && !folder->staged)
        inventory_each(folder->inventory, add_size_of_snapshot, &listed);
    return staged.bytes + listed.bytes;
}

static void claim_room(const struct claim *claim, double least_disk)
{
    const struct folder *folder = &claim->folder;
    if (!folder_writes(folder)) return;
    const double needed = least_disk - room_at_hand(claim),
                 available = free_disk(text_string(&folder->path));
    if (needed > available)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: the results need at least %s, and its disk has %s free; free some space, choose "
             "another folder with --out, or write less, as with a larger output.every",
             text_string(&folder->path), byte_size(needed).text, byte_size(available).text);
}

/* ---- Resuming ---- */

void refuse_finished(const struct folder *folder, const char *reason)
{
    fail(folder->error, PICROM_BAD_INPUT,
         "%s: holds a finished run that %s, so there is nothing to resume; choose another folder "
         "with --out, or give --overwrite, which deletes its results",
         text_string(&folder->path), reason);
}

static void find_checkpoint(struct claim *claim)
{
    struct context *context = claim->context;
    struct folder *folder = &claim->folder;
    if (!folder->read_only) stage_find(folder);
    /* An overwrite that was stopped before its first checkpoint starts again. */
    const bool restarts =
        !folder->read_only && !folder->staged && path_exists(staged_path(folder, CASE_FILE).text) &&
        is_the_same_case(staged_path(folder, CASE_FILE).text, context, context->failure);
    /* The first process looks, and tells the others: 2 means a staged checkpoint, 1 a checkpoint in
     * the folder itself, and 0 none. */
    const double found = all_max(
        &context->comm,
        folder->read_only || restarts ? 0 : folder->staged + folder_holds(folder, CHECKPOINT_FILE));
    claim->resuming = found > 0;
    folder->staged = found > 1;
    if (claim->resuming)
        claim->point = checkpoint_peek(folder, &context->problem, &context->settings);
    if (!folder_writes(folder)) return;
    if (claim->resuming && !folder->staged && folder_is_finished(folder) &&
        !stage_continues_finished(folder))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: holds the start of an --overwrite with another case; resume with that case, or "
             "delete that folder to go on with the finished run",
             folder_final_path(folder, STAGE).text);
    if (claim->resuming && folder_owner(folder, CHECKPOINT_FILE) == CHANGED)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: is damaged, or is of another run; restore it from a copy, or choose another "
             "folder with --out",
             folder_path(folder, CHECKPOINT_FILE).text);
    if (claim->resuming || restarts) return;
    if (folder_is_finished(folder)) refuse_finished(folder, "kept no checkpoint");
    /* Another case's results are not ours to replace. */
    if (folder_holds(folder, CASE_FILE))
        case_check_same(case_read(folder_path(folder, CASE_FILE).text, context->failure),
                        &context->settings, context->failure);
}

/* ---- The claim ---- */

bool claim_open(struct claim *claim, struct context *context, const char *command,
                bool with_members)
{
    const picrom_options *options = &context->options;
    struct folder *folder = &claim->folder;
    claim->context = context;
    folder->inputs[CASE_INPUT] = (struct input){context->source, options->resume};
    folder->inputs[MEMBERS_INPUT] =
        (struct input){context->settings.derived.listed_path, options->resume};
    folder->inputs[PARTICLES_INPUT] =
        (struct input){context->settings.derived.particles_path, options->resume};
    folder->listener = &context->listener;
    folder->run = run_identity(&context->settings, context->failure);
    if (!folder_open(folder, folder_for(options->out, context->settings.name, command).text,
                     context->comm.link.process > 0, context->failure))
        return false;
    weigh_inputs(claim);
    if (options->resume)
        find_checkpoint(claim);
    else if (!options->overwrite)
        folder_refuse_results(folder);
    claim->with_members = with_members && !claim->point.rows;
    if (!claim->keeps_case) folder_claim(folder, CASE_FILE);
    folder_claim(folder, SUMMARY_FILE);
    if (claim->with_members) folder_claim(folder, MEMBERS_FILE);
    if (stores_particles(claim)) folder_claim(folder, PARTICLES_FILE);
    return true;
}

bool claim_confirm(struct claim *claim, double least_disk)
{
    claim_room(claim, least_disk);
    /* A refusal on any process must change nothing. */
    if (communicator_agree(&claim->context->comm) && !claim->resuming) stage_begin(&claim->folder);
    return !claim->context->failure->status;
}

struct file claim_table(struct claim *claim, struct context *context, const char *command,
                        const char *name, bool with_members)
{
    claim->folder.error = context->failure;
    if (context->options.resume)
        fail(context->failure, PICROM_BAD_INPUT, "--resume: goes with run only");
    if (context->failure->status || !claim_open(claim, context, command, with_members))
        return (struct file){0};
    folder_claim(&claim->folder, name);
    if (!claim_confirm(claim, with_members ? SURE_SHARE * members_size(&context->settings) : 0))
        return (struct file){0};
    claim_store_case(claim);
    return file_open(&claim->folder, name);
}

void claim_conclude(struct claim *claim, picrom_report *report)
{
    struct folder *folder = &claim->folder;
    text_add(&report->text, "results are in %s\n", text_string(&folder->path));
    if (folder_writes(folder) && folder->staged && stage_continues_finished(folder))
        losses_set_aside(folder, report->json);
    /* The checkpoint of the last batch holds too little to extend the run, but is needed for
     * resuming until the summary is there. */
    stage_conclude(folder, report, is_batched(claim) ? CHECKPOINT_FILE : NULL);
}
