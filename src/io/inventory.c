#include "inventory.h"

#include "base/error.h"
#include "disk.h"
#include "released.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIST PRIVATE_FOLDER "/files"
#define HEADER "picrom files, format "
enum { FORMAT = 1, LONGEST_NAME = 127 };

/* This mark in place of a checksum means that the file is picrom's whatever it holds. */
#define ANY_CONTENTS "-"

struct entry {
    char name[LONGEST_NAME + 1], contents[9];
};

/* Reads the line after `*newline`, and moves on. A name that could lead out of the folder, or a
 * line that a full disk has cut short, gives an empty name. */
static bool next_entry(const char **newline, struct entry *entry)
{
    if (!*newline || !**newline) return false;
    if (sscanf(*newline + 1, "%127[^\t\n]%*1[\t]%8[-0-9a-f]", entry->name, entry->contents) != 2 ||
        *entry->name == '/' || strstr(entry->name, ".."))
        *entry->name = 0;
    *newline = strchr(*newline + 1, '\n');
    return true;
}

/* HDF5 files may be huge, and what is added to one shows in its size or its first block. */
static struct spelling checksum_of(const char *path)
{
    const char *suffix = strrchr(path, '.');
    struct spelling sum;
    snprintf(sum.text, sizeof sum.text, "%08llx",
             (unsigned long long)file_checksum(path, suffix && strcmp(suffix, ".h5") == 0));
    return sum;
}

/* The checkpoint is listed without a checksum: a user has no reason to edit it, and a damaged one
 * must be replaceable. */
static struct spelling contents_of(const char *name, const char *whole)
{
    return !whole || strcmp(name, CHECKPOINT_FILE) == 0 ? (struct spelling){ANY_CONTENTS}
                                                        : checksum_of(whole);
}

static bool describes(const struct inventory *inventory, const struct entry *entry)
{
    const struct path path = path_join(inventory->folder, entry->name);
    return *entry->name && path_exists(path.text) &&
           (strcmp(entry->contents, ANY_CONTENTS) == 0 ||
            strcmp(entry->contents, checksum_of(path.text).text) == 0);
}

static const char *find(const char *lines, const char *name)
{
    char start[LONGEST_NAME + 3];
    snprintf(start, sizeof start, "\n%s\t", name);
    return lines ? strstr(lines, start) : NULL;
}

static bool is_sound(const struct inventory *inventory)
{
    if (inventory->lines.failed) fail_memory(inventory->error);
    return !inventory->error->status;
}

static void adopt(void *context, const char *name)
{
    struct inventory *inventory = context;
    text_add(&inventory->lines, "\n%s\t%s", name,
             contents_of(name, path_join(inventory->folder, name).text).text);
    inventory->unsaved = true;
}

static void read_list(struct inventory *inventory)
{
    const struct path path = path_join(inventory->folder, LIST);
    FILE *file = fopen(path.text, "re");
    if (!file && errno != ENOENT)
        fail(inventory->error, PICROM_BAD_INPUT,
             "%s: cannot be read (%s); choose another folder with --out", path.text,
             strerror(errno));
    char line[256];
    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, HEADER, strlen(HEADER)) != 0)
            text_add(&inventory->lines, "\n%.*s", (int)strcspn(line, "\n"), line);
        else if (strtol(line + strlen(HEADER), NULL, 10) > FORMAT)
            fail(inventory->error, PICROM_BAD_INPUT,
                 "%s: is from a later picrom; upgrade, or choose another folder with --out",
                 path.text);
    }
    if (file) fclose(file);
}

void inventory_load(struct inventory *inventory, const char *folder, picrom_error *error)
{
    *inventory = (struct inventory){.folder = folder, .error = error};
    read_list(inventory);
    /* The Python report of a run of version 0.1.0 also makes a list, but of its own files alone. */
    if (!find(inventory->lines.data, "case.json")) each_released_file(folder, adopt, inventory);
    is_sound(inventory);
}

void inventory_free(struct inventory *inventory) { text_free(&inventory->lines); }

enum ownership inventory_owner(const struct inventory *inventory, const char *name)
{
    if (!path_exists(path_join(inventory->folder, name).text)) return ABSENT;
    enum ownership found = FOREIGN;
    struct entry entry;
    for (const char *line = inventory->lines.data; (line = find(line, name)) != NULL;) {
        if (next_entry(&line, &entry) && describes(inventory, &entry)) return OURS;
        found = CHANGED;
    }
    return found;
}

void inventory_each(const struct inventory *inventory, void (*visit)(void *, const char *),
                    void *context)
{
    struct entry entry;
    for (const char *line = inventory->lines.data; next_entry(&line, &entry);)
        if (describes(inventory, &entry)) visit(context, entry.name);
}

/* Lines come after a newline, so that one which was cut short does not spoil the next. */
static void write_lines(const struct inventory *inventory, const char *path, const char *lines,
                        bool secure)
{
    const bool is_new = !path_exists(path);
    FILE *file = is_sound(inventory) ? fopen(path, "ae") : NULL;
    bool written = file && (!is_new || fprintf(file, HEADER "%d", FORMAT) > 0) &&
                   fputs(lines, file) >= 0 && fflush(file) == 0 &&
                   (!secure || fsync(fileno(file)) == 0);
    if (file) written &= fclose(file) == 0;
    if (!written)
        fail(inventory->error, PICROM_IO,
             "%s: cannot be written (%s); free some space, or choose another folder with --out",
             path, strerror(errno));
}

static void save(struct inventory *inventory, size_t from, bool secure)
{
    write_lines(inventory, path_join(inventory->folder, LIST).text,
                text_string(&inventory->lines) + (inventory->unsaved ? 0 : from), secure);
    inventory->unsaved = false;
}

void inventory_add(struct inventory *inventory, const char *name, const char *whole)
{
    const size_t before = inventory->lines.length;
    text_add(&inventory->lines, "\n%s\t%s", name, contents_of(name, whole).text);
    /* After a power cut, the list must name all that a checkpoint relies on. */
    save(inventory, before, strcmp(name, CHECKPOINT_FILE) == 0);
}

void inventory_tidy(struct inventory *inventory, bool finished)
{
    /* The Python report may have added its files to the list meanwhile. */
    if (inventory->unsaved) save(inventory, 0, false);
    text_free(&inventory->lines);
    read_list(inventory);
    struct text kept = {.failed = inventory->lines.failed};
    struct entry entry;
    for (const char *line = inventory->lines.data; next_entry(&line, &entry);) {
        const struct path path = path_join(inventory->folder, entry.name);
        if (!*entry.name || !path_exists(path.text)) continue;
        const bool grew = finished && strcmp(entry.contents, ANY_CONTENTS) == 0;
        char wanted[sizeof entry + sizeof(struct spelling)];
        snprintf(wanted, sizeof wanted, "\n%s\t%s", entry.name,
                 grew ? contents_of(entry.name, path.text).text : entry.contents);
        text_add_once(&kept, wanted);
    }
    text_free(&inventory->lines);
    inventory->lines = kept;
    const struct path list = path_join(inventory->folder, LIST),
                      draft = path_join(inventory->folder, LIST ".new");
    unlink(draft.text);
    write_lines(inventory, draft.text, text_string(&kept), true);
    if (is_sound(inventory) && !disk_move(draft.text, list.text))
        fail(inventory->error, PICROM_IO, "%s: cannot be replaced (%s)", list.text,
             strerror(errno));
}
