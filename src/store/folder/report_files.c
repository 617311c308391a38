#include "report_files.h"

#include "files.h"

#include <string.h>

static void claim(const struct folder *folder, const char *name)
{
    const enum ownership owner = inventory_owner(folder->inventory, name);
    if (!is_report_name(name) || strstr(name, ".."))
        fail(folder->error, PICROM_BAD_INPUT, "%.100s: is no name of a report's file", name);
    if (owner == CHANGED || owner == FOREIGN)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: was not written by picrom, or has been changed since, and the report would "
             "replace it; move it away",
             folder_path(folder, name).text);
}

void report_files_store(const char *path, const picrom_file *files, int count, struct text *aside,
                        picrom_error *error)
{
    struct folder folder = {0};
    if (folder_open(&folder, path, true, error)) {
        folder.read_only = false; /* but without the lock */
        folder.inventory->is_of_report = true;
        inventory_load(folder.inventory);
        inventory_load_report(folder.inventory);
        for (int k = 0; k < count; k++) claim(&folder, files[k].name);
    }
    for (int k = 0; k < count; k++) {
        struct file draft = draft_open(&folder, files[k].name);
        file_write(&draft, files[k].bytes, (size_t)files[k].size);
        draft_commit(&draft);
    }
    folder_tell_of_aside(&folder, aside);
    folder_close(&folder);
}
