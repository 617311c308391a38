/* The stages of case_resolve. Each notes its input errors and carries on. */
#ifndef PICROM_READER_H
#define PICROM_READER_H

#include "base/input_errors.h"
#include "case.h"
#include "keys.h"

struct reader {
    const picrom_case *document;
    struct settings *settings;
    struct text input_errors;
    struct text faulted; /* the paths that have an error, each after a newline */
    struct text *warnings;
    bool from_file;    /* the members come from one */
    int32_t *rows;     /* of each member there */
    bool proofreading; /* keys may still be set, so none is missing */
};

/* With the line and column of the key at that path, if the file has it. */
void complain(struct reader *reader, const char *path, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* The same for an item that its path does not lead to. */
void complain_of(struct reader *reader, const cJSON *item, const char *path, const char *message);
/* Whether nothing is wrong so far with any path that starts as one of these, such as "time|mesh".
 */
bool is_sound(const struct reader *reader, const char *prefixes);

/* Unknown and repeated keys, and sections that are no objects. */
void check_names(struct reader *reader);
/* Each key's type and range. */
void read_values(struct reader *reader);
/* What involves several keys, as far as those are sound. These fill settings->derived. */
void check_ensemble(struct reader *reader);
void check_physics(struct reader *reader);
void check_method(struct reader *reader);
/* Of a sound plasma: warns where the mesh, the step or the particles do not resolve it. */
void check_resolution(struct reader *reader);

/* Adds the mistakes in single keys, for a case that is refused for its syntax. */
void case_proofread(const picrom_case *document, struct text *input_errors);

/* "plasma.beams.*.drift" with "0" for the star. */
struct phrase item_path(const char *pattern, const char *item);

#endif
