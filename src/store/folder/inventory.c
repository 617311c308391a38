#include "inventory.h"

#include "checksum.h"
#include "disk.h"
#include "store/migrate.h"
#include "summary_file.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIST PRIVATE_FOLDER "/files"
#define REPORT_LIST PRIVATE_FOLDER "/report"
#define HEADER "picrom files, format "
enum { FORMAT = 2, LONGEST_NAME = 127 };

struct listed {
    char name[LONGEST_NAME + 1]; /* first, so that the index can compare entries as strings */
    struct spelling mark, earlier_mark;
    struct listed *next;
};

static int compare_names(const void *a, const void *b) { return strcmp(a, b); }

static struct listed *find(const struct inventory *inventory, const char *name)
{
    struct listed *const *found = tfind(name, &inventory->index, compare_names);
    return found ? *found : NULL;
}

static struct listed *append(struct inventory *inventory, const char *name)
{
    struct listed *entry = calloc(1, sizeof *entry);
    if (entry) snprintf(entry->name, sizeof entry->name, "%s", name);
    if (!entry || !tsearch(entry, &inventory->index, compare_names)) {
        free(entry);
        fail_memory(inventory->error);
        return NULL;
    }
    *(inventory->last ? &inventory->last->next : &inventory->first) = entry;
    inventory->last = entry;
    inventory->count++;
    return entry;
}

/* A name that could lead out of the folder is no file of picrom's. */
static void enter(struct inventory *inventory, const char *name, const char *mark)
{
    if (!*name || *name == '/' || strstr(name, "..") || strlen(name) > LONGEST_NAME) return;
    struct listed *entry = find(inventory, name);
    if (!entry) entry = append(inventory, name);
    if (!entry) return;
    entry->earlier_mark = entry->mark;
    snprintf(entry->mark.text, sizeof entry->mark.text, "%s", mark);
}

void inventory_free(struct inventory *inventory)
{
    for (struct listed *entry = inventory->first, *next; entry; entry = next) {
        next = entry->next;
        tdelete(entry, &inventory->index, compare_names);
        free(entry);
    }
    if (inventory->list) fclose(inventory->list);
    *inventory = (struct inventory){0};
}

/* ---- Loading ---- */

static void read_list(struct inventory *inventory, const char *list)
{
    const struct path path = path_join(inventory->folder, list);
    FILE *file = fopen(path.text, "re");
    if (!file && errno != ENOENT)
        fail(inventory->error, PICROM_BAD_INPUT,
             "%s: cannot be read (%s); choose another folder with --out", path.text,
             strerror(errno));
    long format = FORMAT;
    char line[256], name[LONGEST_NAME + 1], mark[16];
    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, HEADER, strlen(HEADER)) == 0)
            format = strtol(line + strlen(HEADER), NULL, 10);
        if (sscanf(line, "%127[^\t\n]%*1[\t]%15s", name, mark) == 2)
            enter(inventory, name, migrate_mark(format, name, mark));
    }
    if (file) fclose(file);
    if (format > FORMAT)
        fail(inventory->error, PICROM_BAD_INPUT,
             "%s: is from a later picrom; upgrade, or choose another folder with --out", path.text);
}

static void adopt(void *inventory, const char *name)
{
    if (!inventory_mark(inventory, name)) enter(inventory, name, DOUBTED);
}

void inventory_load(struct inventory *inventory)
{
    cJSON *summary = summary_file_read(inventory->folder, inventory->error);
    const cJSON *files = json_find(summary, "run") ? json_find(summary, SUMMARY_FILES) : NULL;
    for (const cJSON *file = files && cJSON_IsObject(files) ? files->child : NULL; file;
         file = file->next)
        if (cJSON_IsString(file)) enter(inventory, file->string, file->valuestring);
    cJSON_Delete(summary);
    read_list(inventory, LIST);
    if (!find(inventory, CASE_FILE)) migrate_unlisted_results(inventory->folder, adopt, inventory);
}

bool is_report_name(const char *name)
{
    return strcmp(name, "report.html") == 0 || strncmp(name, "figures/", strlen("figures/")) == 0 ||
           migrate_is_report_name(name);
}

void inventory_load_report(struct inventory *inventory)
{
    read_list(inventory, REPORT_LIST);
    migrate_unlisted_report(inventory->folder, adopt, inventory);
}

/* ---- Asking ---- */

static bool proves(struct spelling mark, struct spelling checksum)
{
    return *checksum.text && strncmp(mark.text, checksum.text, strlen(checksum.text)) == 0;
}

enum ownership inventory_owner(struct inventory *inventory, const char *name)
{
    const struct path path = path_join(inventory->folder, name);
    struct listed *entry = find(inventory, name);
    if (!path_exists(path.text)) return ABSENT;
    if (!entry || !*entry->mark.text) return FOREIGN;
    if (*entry->mark.text == *DOUBTED && !*entry->earlier_mark.text) return UNPROVED;
    const struct spelling checksum = checksum_spelling(
        file_checksum(path.text, INT64_MAX, inventory->listener, inventory->error));
    if (proves(entry->mark, checksum)) return PROVED;
    if (proves(entry->earlier_mark, checksum)) {
        entry->mark = entry->earlier_mark; /* the later contents never came */
        return PROVED;
    }
    return strpbrk(entry->mark.text, DOUBTED GROWING) || *entry->earlier_mark.text == *DOUBTED
               ? UNPROVED
               : CHANGED;
}

const char *inventory_mark(const struct inventory *inventory, const char *name)
{
    const struct listed *entry = find(inventory, name);
    return entry && *entry->mark.text ? entry->mark.text : NULL;
}

void inventory_each(const struct inventory *inventory, void (*visit)(void *, const char *),
                    void *context)
{
    for (const struct listed *entry = inventory->first; entry; entry = entry->next)
        if (*entry->mark.text && path_exists(path_join(inventory->folder, entry->name).text))
            visit(context, entry->name);
}

/* ---- Writing the list ---- */

static struct path list_path(const struct inventory *inventory)
{
    return path_join(inventory->folder, inventory->is_of_report ? REPORT_LIST : LIST);
}

static void check_written(const struct inventory *inventory, bool written)
{
    if (!written)
        fail(inventory->error, PICROM_IO,
             "%s: cannot be written (%s); free some space, or choose another folder with --out",
             list_path(inventory).text, strerror(errno));
}

/* A line comes after its newline, so that one which was cut short does not spoil the next. */
static void print_line(const struct inventory *inventory, const char *name, const char *mark)
{
    if (inventory->list && *mark)
        check_written(inventory, fprintf(inventory->list, "\n%s\t%s", name, mark) > 0);
}

void inventory_secure(const struct inventory *inventory)
{
    if (inventory->list)
        check_written(inventory,
                      fflush(inventory->list) == 0 && fsync(fileno(inventory->list)) == 0);
}

/* The old list is never appended to, since a copy of the folder may have a link to it. */
void inventory_save(struct inventory *inventory)
{
    const struct path draft =
        path_join(inventory->folder, inventory->is_of_report ? REPORT_LIST ".new" : LIST ".new");
    if (inventory->error->status) return;
    if (inventory->list) fclose(inventory->list);
    make_parents(draft.text);
    unlink(draft.text);
    inventory->list = fopen(draft.text, "we");
    inventory->appended = 0;
    check_written(inventory, inventory->list && fprintf(inventory->list, HEADER "%d", FORMAT) > 0);
    for (const struct listed *entry = inventory->first; entry; entry = entry->next) {
        if (!path_exists(path_join(inventory->folder, entry->name).text)) continue;
        if (inventory->is_of_report && !is_report_name(entry->name)) continue;
        print_line(inventory, entry->name, entry->earlier_mark.text);
        print_line(inventory, entry->name, entry->mark.text);
    }
    inventory_secure(inventory);
    if (!inventory->error->status)
        check_written(inventory, disk_move(draft.text, list_path(inventory).text));
}

void inventory_add(struct inventory *inventory, const char *name, const char *mark)
{
    enum { MAX_OUTDATED_LINES = 20000 };
    if (!inventory->list || inventory->appended++ > inventory->count + MAX_OUTDATED_LINES)
        inventory_save(inventory);
    enter(inventory, name, mark);
    print_line(inventory, name, mark);
    if (inventory->list) check_written(inventory, fflush(inventory->list) == 0);
}

void inventory_drop(struct inventory *inventory, const char *name)
{
    struct listed *entry = find(inventory, name);
    if (entry) entry->mark = entry->earlier_mark = (struct spelling){""};
}

void inventory_retire(struct inventory *inventory)
{
    unlink(path_join(inventory->folder, LIST).text);
}
