/* Where a model's state goes for a checkpoint, or comes from. One list of arrays serves both ways,
 * so saving and loading cannot drift apart. */
#ifndef PICROM_ARCHIVE_H
#define PICROM_ARCHIVE_H

#include "operations.h"

enum element { ELEMENT_REAL, ELEMENT_LONG, ELEMENT_INT };

/* `count` runs of `length` elements, which start `stride` apart. */
struct array {
    const char *name;
    void *data;
    int64_t length, stride, count;
    enum element element;
    bool on_host;
};

struct archive {
    bool loading;
    void (*exchange)(struct archive *, const struct array *);
    bool (*lacks)(struct archive *, const char *group); /* while loading: it was not stored */
    char group[32];                                     /* in front of every name, with its slash */
};

static inline void archive_matrix(struct archive *archive, const char *name, struct matrix m)
{
    archive->exchange(
        archive, &(struct array){name, m.data, m.rows, m.stride, m.columns, ELEMENT_REAL, false});
}

static inline void archive_list(struct archive *archive, const char *name, enum element element,
                                void *data, int64_t length)
{
    archive->exchange(archive, &(struct array){name, data, length, length, 1, element, false});
}

static inline void archive_host(struct archive *archive, const char *name, enum element element,
                                void *data, int64_t length)
{
    archive->exchange(archive, &(struct array){name, data, length, length, 1, element, true});
}

/* A number on the host. */
static inline void archive_number(struct archive *archive, const char *name, enum element element,
                                  void *number)
{
    archive_host(archive, name, element, number, 1);
}

#endif
