/* The stages of case_resolve. Each notes its complaints and carries on. */
#ifndef PICROM_READER_H
#define PICROM_READER_H

#include "case.h"
#include "keys.h"

struct reader {
    const picrom_case *document;
    struct settings *settings;
    struct text complaints;
    struct text *warnings;
};

void complain(struct reader *reader, const char *path, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Unknown and repeated keys, and sections that are no objects. */
void check_names(struct reader *reader);
/* Each key's type and range. */
void read_values(struct reader *reader);
/* What involves several keys; fills settings->derived. */
void check_together(struct reader *reader);

/* "plasma.beams.*.drift" with "0" for the star. */
struct phrase item_path(const char *pattern, const char *item);

#endif
