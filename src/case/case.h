/* From a case file to settings, and back. */
#ifndef PICROM_CASE_H
#define PICROM_CASE_H

#include "base/json.h"
#include "base/text.h"
#include "picrom.h"
#include "settings.h"

enum { MAX_CASE_BYTES = 1 << 20 };

/* The copy of a file of members that the results keep. */
#define MEMBERS_FILE "members.csv"
/* The copy of given particles that they keep. */
#define PARTICLES_FILE "particles.h5"

/* A case as the user wrote it. */
struct picrom_case {
    cJSON *json;
    /* NULL, or a case with the values that picrom has settled for keys that are "auto". */
    cJSON *choices;
    struct given given[MAX_SPECIES];
    struct column_list columns; /* those of a stored run that it goes on with; empty for all */
    char *source;               /* the file, for messages */
};

/* These return NULL or false, and fill `error`, on failure. */
picrom_case *case_read(const char *path, picrom_error *error);
picrom_case *case_parse(const char *json, const char *source, picrom_error *error);
picrom_case *case_copy(const picrom_case *original, picrom_error *error);
bool case_set(picrom_case *document, const char *key, const char *value, picrom_error *error);
/* Copies the choices, which may be NULL. */
void case_take_choices(picrom_case *document, const cJSON *choices, picrom_error *error);
/* A NULL `species` is the first one. */
bool case_give(picrom_case *document, const char *species, struct given given, picrom_error *error);
void case_destroy(picrom_case *document);

/* Reports all mistakes at once. Adds a line to `warnings` for each thing that it had to adjust, or
 * that looks unwise. The settings need releasing, even after a failure. The listener may be NULL.
 */
bool case_resolve(const picrom_case *document, struct settings *settings, struct text *warnings,
                  struct listener *listener, picrom_error *error);

/* The name that the case gives, or else that of its file. */
struct case_name {
    char text[NAME_SIZE];
};
struct case_name case_name(const picrom_case *document);

void settings_release(struct settings *settings);

/* The settings with every default written out; NULL if out of memory. */
cJSON *case_write(const struct settings *settings);
/* Prints case_write() as text, which the caller frees. A file of members is named as MEMBERS_FILE,
 * so the text must be stored beside that copy. */
char *case_print(const struct settings *settings, picrom_error *error);
/* The case with which a run resumes, if it began with the stored case at `path`, which may be
 * missing. The keys that it leaves out keep their former defaults and choices. If the run has
 * finished, give `kept`: the case then also keeps that run's quantities and the tolerance of its
 * fit, and each such addition gets a line there. */
picrom_case *case_inherit(const picrom_case *document, const char *path, struct text *kept,
                          picrom_error *error);
/* The item of that name in the list of quantities of a case; NULL if there is none. */
const cJSON *quantity_named(const cJSON *root, const char *name);
/* Fails unless a run of the case `stored` can be resumed under these settings. Destroys `stored`,
 * which may be NULL. */
void case_check_same(picrom_case *stored, const struct settings *settings, picrom_error *error);

#endif
