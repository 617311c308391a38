#include "stage.h"

#include "checksum.h"
#include "files.h"

#include <stdlib.h>
#include <string.h>

/* The stage has an empty file of this name if its run goes on from the finished one. */
#define CONTINUES ".continues"

/* ---- Beginning ---- */

static void clear_stage(struct folder *folder)
{
    remove_tree(folder_final_path(folder, STAGE).text);
    folder->began_staging = true;
    folder->staged = folder_is_finished(folder);
}

void stage_begin(struct folder *folder)
{
    if (!folder_writes(folder)) return;
    clear_stage(folder);
    if (folder->staged) return;
    folder_remove_report(folder);
    inventory_save(folder->inventory);
    /* A checkpoint implies that the files it refers to exist, so it is removed first. */
    folder_remove(folder, CHECKPOINT_FILE);
    inventory_each(folder->inventory, folder_remove_final, folder);
    inventory_save(folder->inventory);
}

void stage_find(struct folder *folder)
{
    folder->staged = path_exists(staged_path(folder, CHECKPOINT_FILE).text);
}

void stage_carry(const struct folder *folder, const char *name)
{
    const struct path from = folder_final_path(folder, name), to = staged_path(folder, name);
    if (folder_writes(folder) && inventory_mark(folder->inventory, name) && !path_exists(to.text) &&
        !disk_link(from.text, to.text))
        folder_fail_writing(folder, name);
}

/* The summary and the case are written anew, and the checkpoint must come last. */
static void carry_result(void *folder, const char *name)
{
    if (word_index(SUMMARY_FILE "|" CASE_FILE "|" CHECKPOINT_FILE, name) < 0 &&
        !is_report_name(name))
        stage_carry(folder, name);
}

void stage_continue(struct folder *folder)
{
    if (!folder_writes(folder) || folder->staged || !folder_is_finished(folder)) return;
    clear_stage(folder);
    folder_store(folder, CONTINUES, "");
    inventory_each(folder->inventory, carry_result, folder);
    stage_carry(folder, CHECKPOINT_FILE);
}

bool stage_continues_finished(const struct folder *folder)
{
    return path_exists(folder_final_path(folder, SUMMARY_FILE).text) &&
           (path_exists(staged_path(folder, CONTINUES).text) ||
            !path_exists(staged_path(folder, CASE_FILE).text));
}

/* ---- Moving in ---- */

static bool is_carried(const struct folder *folder, const char *name)
{
    return is_same_file(staged_path(folder, name).text, folder_final_path(folder, name).text);
}

static void remove_unless_staged(void *folder, const char *name)
{
    if (!path_exists(staged_path(folder, name).text)) folder_remove_final(folder, name);
}

static void move_in(const struct folder *folder, const char *name)
{
    if (!folder_writes(folder)) return;
    if (is_carried(folder, name)) {
        folder_remove(folder, name);
        return;
    }
    const enum ownership owner = inventory_owner(folder->inventory, name);
    if (owner != ABSENT && owner != PROVED) folder_set_aside(folder, name);
    if (folder_writes(folder) &&
        !disk_move(staged_path(folder, name).text, folder_final_path(folder, name).text))
        folder_fail_writing(folder, name);
}

static void move_unless_summary(void *folder, const char *name)
{
    if (strcmp(name, SUMMARY_FILE) != 0) move_in(folder, name);
}

/* Nothing has moved as long as the old summary is there. */
static void promote(struct folder *folder)
{
    const struct path stage = folder_final_path(folder, STAGE);
    if (folder_is_finished(folder)) {
        inventory_save(folder->inventory); /* which has to outlast that summary */
        inventory_each(folder->inventory, remove_unless_staged, folder);
        folder_remove_final(folder, SUMMARY_FILE);
    }
    each_file(stage.text, true, move_unless_summary, folder);
    inventory_retire(folder->inventory);
    move_in(folder, SUMMARY_FILE);
    if (!folder_writes(folder)) return;
    remove_tree(stage.text);
    folder->staged = false;
}

void stage_recover(struct folder *folder)
{
    if (!path_exists(staged_path(folder, SUMMARY_FILE).text)) return;
    folder->staged = true;
    folder_remove_report(folder);
    promote(folder);
    inventory_free(folder->inventory);
    *folder->inventory =
        (struct inventory){folder->path.data, folder->listener, .error = folder->error};
    inventory_load(folder->inventory);
}

/* ---- Concluding ---- */

struct listing {
    const struct folder *folder;
    const char *spent;
    cJSON *files;
};

/* A file that the run has kept from an earlier one is no better proved than it was. */
static void list_file(void *context, const char *name)
{
    const struct listing *listing = context;
    const struct folder *folder = listing->folder;
    const char *known = inventory_mark(folder->inventory, name);
    if (is_report_name(name) || strcmp(name, SUMMARY_FILE) == 0) return;
    if (listing->spent && strcmp(name, listing->spent) == 0) return;
    if (folder->staged && !is_carried(folder, name)) known = NULL;
    const bool doubted = known && *known == *DOUBTED;
    char mark[16];
    snprintf(mark, sizeof mark, "%s%.8s", doubted ? DOUBTED : "",
             known && !doubted
                 ? known
                 : checksum_spelling(file_checksum(folder_path(folder, name).text, INT64_MAX,
                                                   folder->listener, folder->error))
                       .text);
    if (!cJSON_AddStringToObject(listing->files, name, mark)) fail_memory(folder->error);
}

/* This is done ahead of their removal, so that the summary can name them. */
static void set_aside_if_doubted(void *context, const char *name)
{
    const struct folder *folder = context;
    if (*inventory_mark(folder->inventory, name) == *DOUBTED && !is_carried(folder, name) &&
        (path_exists(staged_path(folder, name).text) || !folder_has_input(folder, name)))
        folder_set_aside(folder, name);
}

static void store_summary(const struct folder *folder, picrom_report *report, const char *spent)
{
    struct text aside = {0};
    struct listing listing = {folder, spent, cJSON_CreateObject()};
    if (folder->staged) {
        inventory_each(folder->inventory, set_aside_if_doubted, (void *)folder);
        each_file(folder_final_path(folder, STAGE).text, true, list_file, &listing);
    } else {
        inventory_each(folder->inventory, list_file, &listing);
    }
    folder_tell_of_aside(folder, &aside);
    if (aside.length) aside.data[aside.length - 1] = 0;
    if (aside.length) report_string(report, "set_aside", aside.data);
    char *text = summary_file_print(report->json, listing.files);
    folder_store(folder, SUMMARY_FILE, report->text.failed || aside.failed ? NULL : text);
    free(text);
    text_free(&aside);
}

void stage_conclude(struct folder *folder, picrom_report *report, const char *spent)
{
    report_string(report, "run", folder->run.text);
    if (!folder_writes(folder)) return;
    folder_remove_report(folder);
    store_summary(folder, report, spent);
    if (!folder_writes(folder)) return;
    folder->listener->must_wait = true;
    if (spent) folder_remove(folder, spent);
    if (folder->staged) promote(folder);
    folder_remove_report(folder); /* which may have been written in these last moments */
    if (folder_writes(folder)) inventory_retire(folder->inventory);
    folder_tell_of_aside(folder, &report->text);
}

void stage_give_account(const struct folder *folder, struct text *text)
{
    const struct path stage = folder_final_path(folder, STAGE);
    if (!folder->staged) return;
    if (folder->began_staging && folder->error->status == PICROM_BAD_INPUT) remove_tree(stage.text);
    if (!path_exists(stage.text)) return;
    text_add(text,
             path_exists(staged_path(folder, SUMMARY_FILE).text)
                 ? "The new results are whole, in %s. The next run here first moves them into "
                   "place.\n"
                 : "The earlier results are unchanged. The unfinished run that is to replace them "
                   "is in %s; delete that to give it up.\n",
             stage.text);
}
