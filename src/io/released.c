#include "released.h"

#include "disk.h"

#include <regex.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define HDF5_START "\x89HDF\r\n"
#define CASE_START "{\n  \"format\": 1,\n  \"name\": \""
#define SUMMARY_START "{\n  \"version\": \"0."

static const struct {
    const char *name, *start;
    bool shows_a_run; /* a stored case alone does not: a user may have copied it */
} results[] = {
    {"summary.json", SUMMARY_START, true},
    {"case.json", CASE_START, false},
    {"checkpoint.h5", "", false}, /* even a damaged one */
    {"results.h5", HDF5_START, true},
    {"members.csv", "member", false},
    {"diagnostics.csv", "time,member,field_energy,", true},
    {"history.csv", "time,rank,eim_particles,", false},
    {"statistics.csv", "time,quantity,mean,", false},
    {"sensitivity.csv", "time,quantity,parameter,", false},
    {"errors.csv", "time,state,field_energy,", false},
    {"speedup.csv", "model,members,seconds_per_step,", true},
    {"full_curves.csv", "time,member,field_energy\n", false},
    {"rank.csv", "time,epsilon,rank,", false},
    {"eim_bound.csv", "time,member,gradient,", false},
    {"rates.csv", "member,rate,frequency,", false},
    {"report.html", "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\n<title>", false},
};

static bool begins(const char *folder, const char *name, const char *start)
{
    return file_begins_with(path_join(folder, name).text, start);
}

static bool held_a_run(const char *folder)
{
    bool shown = false;
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        shown |= results[i].shows_a_run && begins(folder, results[i].name, results[i].start);
    return shown && (begins(folder, "case.json", CASE_START) ||
                     begins(folder, "summary.json", SUMMARY_START));
}

struct subfolder {
    const char *folder, *name, *pattern, *start;
    void (*visit)(void *, const char *);
    void *context;
    regex_t compiled;
};

static void visit_if_result(void *context, const char *name)
{
    const struct subfolder *s = context;
    const struct path whole = path_join(s->name, name);
    if (regexec(&s->compiled, name, 0, NULL, 0) == 0 && begins(s->folder, whole.text, s->start))
        s->visit(s->context, whole.text);
}

static void search(struct subfolder s)
{
    if (regcomp(&s.compiled, s.pattern, REG_EXTENDED | REG_NOSUB) != 0) return;
    each_file(path_join(s.folder, s.name).text, visit_if_result, &s);
    regfree(&s.compiled);
}

void each_released_file(const char *folder, void (*visit)(void *, const char *), void *context)
{
    if (!held_a_run(folder)) return;
    for (size_t i = 0; i < sizeof results / sizeof *results; i++) {
        struct stat status;
        /* A run that was killed may have left a file empty. */
        if (lstat(path_join(folder, results[i].name).text, &status) == 0 &&
            S_ISREG(status.st_mode) &&
            (!status.st_size || begins(folder, results[i].name, results[i].start)))
            visit(context, results[i].name);
    }
    /* Version 0.1.0 had no folder per series, but a copy of later results may lack the list too. */
    search((struct subfolder){
        folder, "snapshots", "^((full_)?member[0-9]+/)?((full_)?member[0-9]+|factors)_[0-9]+\\.h5$",
        HDF5_START, visit, .context = context});
    search((struct subfolder){folder, "figures",
                              "^picrom_(field_energy|statistics|sensitivity|rates|phase_space|"
                              "errors|sizes|speedup)\\.png$",
                              "\x89PNG", visit, .context = context});
}
