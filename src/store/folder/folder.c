#include "folder.h"

#include "stage.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define DRAFTS PRIVATE_FOLDER "/drafts"
#define ASIDE "set_aside"

struct path folder_for(const char *out, const char *name, const char *command)
{
    struct path path;
    if (out) {
        snprintf(path.text, sizeof path.text, "%s", out);
        return path;
    }
    snprintf(path.text, sizeof path.text, "out/%s%s%s", name, command ? "_" : "",
             command ? command : "");
    for (char *start = path.text + strlen("out/"), *c = start; *c; c++)
        if (*c == '/' || *c == '\\' || (*c == '.' && c == start) || (unsigned char)*c < ' ')
            *c = '_';
    return path;
}

struct path folder_final_path(const struct folder *folder, const char *name)
{
    return path_join(text_string(&folder->path), name);
}

struct path staged_path(const struct folder *folder, const char *name)
{
    return path_join(folder_final_path(folder, STAGE).text, name);
}

struct path folder_path(const struct folder *folder, const char *name)
{
    return folder->staged ? staged_path(folder, name) : folder_final_path(folder, name);
}

struct path draft_path(const struct folder *folder, const char *name)
{
    /* A run clears its own drafts away, while a report may be written. */
    const char *drafts = folder->own_inventory.is_of_report ? PRIVATE_FOLDER : DRAFTS;
    return path_join(folder_final_path(folder, drafts).text, name);
}

void folder_fail_writing(const struct folder *folder, const char *name)
{
    const int cause = errno;
    fail(folder->error, PICROM_IO,
         "%s: cannot be written (%s); free some space, or choose another folder with --out",
         folder_final_path(folder, name).text, strerror(cause));
}

/* ---- Whose a file is ---- */

static const struct input *input_at(const struct folder *folder, const char *name)
{
    for (const struct input *input = folder->inputs; input < folder->inputs + MAX_INPUTS; input++)
        if (input->path && is_same_file(input->path, folder_final_path(folder, name).text))
            return input;
    return NULL;
}

bool folder_has_input(const struct folder *folder, const char *name)
{
    return input_at(folder, name) != NULL;
}

bool folder_holds(const struct folder *folder, const char *name)
{
    return path_exists(folder_path(folder, name).text) &&
           (folder->staged || folder->read_only || inventory_mark(folder->inventory, name));
}

enum ownership folder_owner(const struct folder *folder, const char *name)
{
    if (!folder->staged) return inventory_owner(folder->inventory, name);
    return folder_holds(folder, name) ? PROVED : ABSENT;
}

/* A summary that the user has edited still marks the results beside it as finished. */
bool folder_is_finished(const struct folder *folder)
{
    return inventory_mark(folder->inventory, SUMMARY_FILE) &&
           path_exists(folder_final_path(folder, SUMMARY_FILE).text);
}

/* A checkpoint that has changed is damaged, and must not stand in the way of a new run. */
static enum ownership final_owner(const struct folder *folder, const char *name)
{
    const enum ownership owner = inventory_owner(folder->inventory, name);
    return owner == CHANGED && strcmp(name, CHECKPOINT_FILE) == 0 ? UNPROVED : owner;
}

void folder_claim(const struct folder *folder, const char *name)
{
    if (!folder_writes(folder)) return;
    const struct input *input = input_at(folder, name);
    const enum ownership owner = final_owner(folder, name);
    if (owner != CHANGED && owner != FOREIGN && (!input || input->renewable)) return;
    fail(folder->error, PICROM_BAD_INPUT,
         "%s: %s, and a result would replace it; %sgive it another name, or choose another folder "
         "with --out",
         folder_final_path(folder, name).text,
         input              ? "is an input of this run"
         : owner == CHANGED ? "has been changed since picrom wrote it"
                            : "was not written by picrom",
         owner == CHANGED && !input ? "restore it to resume, or else " : "");
}

static void refuse_result(void *context, const char *name)
{
    const struct folder *folder = context;
    fail(folder->error, PICROM_BAD_INPUT,
         "%s: holds results (%s); choose another folder with --out, go on with --resume, or give "
         "--overwrite, which deletes them",
         folder->path.data, name);
}

void folder_refuse_results(const struct folder *folder)
{
    if (folder_writes(folder)) inventory_each(folder->inventory, refuse_result, (void *)folder);
}

/* ---- Setting aside ---- */

void folder_set_aside(const struct folder *folder, const char *name)
{
    struct aside *aside = folder->aside;
    if (!folder_writes(folder)) return;
    for (int number = 1; !aside->folder.length && !aside->folder.failed; number++) {
        const struct path own =
            path_join(folder_final_path(folder, ASIDE).text, exact(number).text);
        if (!path_exists(own.text)) text_add(&aside->folder, "%s", own.text);
    }
    const struct path to = path_join(text_string(&aside->folder), name);
    if (aside->folder.failed) {
        fail_memory(folder->error);
    } else if (!path_exists(to.text)) {
        if (disk_link(folder_final_path(folder, name).text, to.text))
            text_add(&aside->names, "%s\n", name);
        else
            folder_fail_writing(folder, ASIDE);
    }
}

void folder_tell_of_aside(const struct folder *folder, struct text *text)
{
    enum { MAX_NAMED = 12 };
    const char *name = text_string(&folder->own_aside.names);
    if (!*name) return;
    text_add(text, "earlier files were set aside in %s, and not deleted:",
             text_string(&folder->own_aside.folder));
    for (int k = 0; *name && k < MAX_NAMED; k++) {
        const int length = (int)strcspn(name, "\n");
        text_add(text, "%s %.*s", k ? "," : "", length, name);
        name += length + 1;
    }
    text_add(text, *name ? ", and more\n" : "\n");
}

/* ---- Replacing and removing ---- */

void folder_make_way(const struct folder *folder, const char *name, const char *mark)
{
    if (!folder_writes(folder)) return;
    const enum ownership owner = inventory_owner(folder->inventory, name);
    if (owner != ABSENT && owner != PROVED) folder_set_aside(folder, name);
    if (folder_writes(folder)) inventory_add(folder->inventory, name, mark);
}

static void remove_path(const struct folder *folder, const char *path)
{
    if (folder_writes(folder) && unlink(path) != 0 && errno != ENOENT)
        fail(folder->error, PICROM_IO, "%s: cannot be replaced (%s)", path, strerror(errno));
}

void folder_remove_final(void *context, const char *name)
{
    const struct folder *folder = context;
    if (!folder_writes(folder) || input_at(folder, name)) return;
    const enum ownership owner = final_owner(folder, name);
    inventory_drop(folder->inventory, name);
    if (owner != PROVED && owner != UNPROVED) return;
    if (owner == UNPROVED) folder_set_aside(folder, name);
    struct path path = folder_final_path(folder, name);
    remove_path(folder, path.text);
    /* The folder of a snapshot series goes with its last file. */
    if (strchr(name, '/') == strrchr(name, '/')) return;
    *strrchr(path.text, '/') = 0;
    rmdir(path.text);
}

void folder_remove(const struct folder *folder, const char *name)
{
    if (folder->staged)
        remove_path(folder, staged_path(folder, name).text);
    else
        folder_remove_final((void *)folder, name);
}

static void remove_if_report(void *folder, const char *name)
{
    if (is_report_name(name)) folder_remove_final(folder, name);
}

void folder_remove_report(const struct folder *folder)
{
    if (!folder_writes(folder)) return;
    inventory_load_report(folder->inventory);
    inventory_each(folder->inventory, remove_if_report, (void *)folder);
}

/* ---- Opening and closing ---- */

bool folder_open(struct folder *folder, const char *path, bool read_only, picrom_error *error)
{
    folder->read_only = read_only;
    folder->error = error;
    folder->inventory = &folder->own_inventory;
    folder->aside = &folder->own_aside;
    text_add_path(&folder->path, path);
    if (folder->path.failed) return fail_memory(error);
    if (!folder->path.length)
        return fail(error, PICROM_BAD_INPUT, "--out: is empty; give a folder");
    *folder->inventory = (struct inventory){folder->path.data, folder->listener, .error = error};
    if (read_only || error->status) return !error->status;
    folder->lock = lock_take(folder->path.data, error);
    if (!folder->lock) return false;
    remove_tree(folder_final_path(folder, DRAFTS).text);
    inventory_load(folder->inventory);
    stage_recover(folder);
    return !error->status;
}

static void explain_failure(const struct folder *folder)
{
    struct text more = {0};
    char *message = folder->error->message;
    const size_t length = strlen(message);
    stage_give_account(folder, &more);
    folder_tell_of_aside(folder, &more);
    if (more.length)
        snprintf(message + length, sizeof folder->error->message - length, "\n%.*s",
                 (int)more.length - 1, more.data);
    text_free(&more);
}

void folder_close(struct folder *folder)
{
    if (folder->lock && folder->error->status) explain_failure(folder);
    if (folder->lock) remove_tree(folder_final_path(folder, DRAFTS).text);
    inventory_free(&folder->own_inventory);
    lock_release(folder->lock, text_string(&folder->path));
    text_free(&folder->own_aside.folder);
    text_free(&folder->own_aside.names);
    text_free(&folder->path);
    *folder = (struct folder){0};
}
