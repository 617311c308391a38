#include "migrate.h"

#include "store/folder/files.h"

#include <regex.h>
#include <stdio.h>
#include <string.h>

/* ---- Folders without a list of files, as version 0.1.0 wrote them ---- */

#define HDF5_START "\x89HDF\r\n"
#define CASE_START "{\n  \"format\": 1,\n  \"name\": \""
#define SUMMARY_START "{\n  \"version\": \"0."

struct kind {
    const char *subfolder, *names /* a regular expression */, *start;
};

static const struct kind results[] = {
    {"", "^summary.json$", SUMMARY_START},
    {"", "^case.json$", CASE_START},
    {"", "^(checkpoint.h5|sweep.csv)$", ""},
    {"", "^((checkpoint_)?results|surrogate|estimated_errors|particles).h5$", HDF5_START},
    {"", "^(members|quantities|estimated_errors|theory).csv$", "member"},
    {"", "^(checkpoint_)?diagnostics.csv$", "time,member,field_energy,"},
    {"", "^(history|statistics|sensitivity|errors|full_curves|rank|eim_bound).csv$", "time,"},
    {"", "^speedup.csv$", "model,members,"},
    {"", "^convergence.csv$", "quantity,source,"},
    {"snapshots/", "^((full_)?member[0-9]+/)?((full_)?member[0-9]+|factors)_[0-9]+.h5$",
     HDF5_START},
    {0},
};

static const struct kind reports[] = {
    {"", "^report.html$", "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\n<title>"},
    {"", "^rates.csv$", "member,rate,frequency,"},
    {"figures/", "^picrom_[a-z_]+.png$", "\x89PNG"},
    {"figures/", "^picrom_[a-z_]+.pdf$", "%PDF"},
    {0},
};

bool migrate_is_report_name(const char *name) { return strcmp(name, "rates.csv") == 0; }

struct search {
    const char *folder;
    const struct kind *kind;
    file_visitor *visit;
    void *data;
    regex_t names;
};

static void visit_if_alike(void *data, const char *name)
{
    const struct search *s = data;
    char whole[256];
    if (regexec(&s->names, name, 0, NULL, 0) != 0) return;
    snprintf(whole, sizeof whole, "%s%.200s", s->kind->subfolder, name);
    const struct path path = path_join(s->folder, whole);
    /* A run that was killed may have left a file empty. */
    if (file_size(path.text) == 0 || file_begins_with(path.text, s->kind->start))
        s->visit(s->data, whole);
}

static void search(struct search s)
{
    for (; s.kind->names; s.kind++) {
        if (regcomp(&s.names, s.kind->names, REG_EXTENDED | REG_NOSUB) != 0) continue;
        each_file(path_join(s.folder, s.kind->subfolder).text, *s.kind->subfolder, visit_if_alike,
                  &s);
        regfree(&s.names);
    }
}

static bool begins(const char *folder, const char *name, const char *start)
{
    return file_begins_with(path_join(folder, name).text, start);
}

/* A stored case alone shows no run, since a user may have copied it. */
static bool held_a_run(const char *folder)
{
    return begins(folder, "summary.json", SUMMARY_START) ||
           (begins(folder, "case.json", CASE_START) &&
            (begins(folder, "results.h5", HDF5_START) ||
             begins(folder, "diagnostics.csv", "time,member,") ||
             begins(folder, "speedup.csv", "model,members,")));
}

void migrate_unlisted_results(const char *folder, file_visitor *visit, void *data)
{
    if (held_a_run(folder)) search((struct search){folder, results, visit, .data = data});
}

void migrate_unlisted_report(const char *folder, file_visitor *visit, void *data)
{
    search((struct search){folder, reports, visit, .data = data});
}

/* Version 0.2.0 kept checksums of only the beginnings of HDF5 files. */
const char *migrate_mark(long format, const char *name, const char *mark)
{
    return format == 1 && strstr(name, ".h5") ? DOUBTED : mark;
}

/* Version 0.1.0 had all snapshots side by side. */
void migrate_snapshot(const struct folder *folder, const char *name)
{
    const struct path flat = path_join(SNAPSHOT_FOLDER, strrchr(name, '/') + 1);
    if (!folder_holds(folder, name) && folder_holds(folder, flat.text))
        folder_link(folder, flat.text, name);
}

/* ---- Columns ---- */

#define FIRST_COLUMNS "field_energy,kinetic_energy,total_energy,momentum,mode,kinetic_energy_"
#define WIDE_ONES ",field,distribution_"

/* Version 0.2.0 added the phases, which its checkpoints, results and surrogates each show in their
 * own way. */
const char *migrate_columns(const struct store *store)
{
    const bool has_phases = store_has_attribute(store, "phases") || store_holds(store, "phase1") ||
                            (store_holds(store, "curves") && store_holds(store, "curves/phase1"));
    return has_phases ? FIRST_COLUMNS ",phase" WIDE_ONES : FIRST_COLUMNS WIDE_ONES;
}

/* ---- Checkpoints ---- */

int64_t migrate_held_out(const struct store *checkpoint)
{
    return store_holds(checkpoint, "verify") ? store_extent(checkpoint, "verify/x").rows : 0;
}

/* An array that is passed over keeps what a new run has in it. So held-out members that were not
 * stored are solved again from the start. */
bool migrate_array(const struct array *array, int64_t outputs, struct text *warnings)
{
    if (strcmp(array->name, "verify/step") == 0)
        text_add_once(warnings, "the checkpoint had no held-out members, so the verified errors "
                                "cover only the times after it\n");
    if (strcmp(array->name, "verify/first_output") == 0) *(int64_t *)array->data = outputs;
    return strncmp(array->name, "verify/", strlen("verify/")) == 0 ||
           strcmp(array->name, "inherited") == 0;
}
