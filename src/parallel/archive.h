/* Where a model's state goes for a checkpoint, or comes from. One list of arrays serves both ways,
 * so saving and loading cannot drift apart. */
#ifndef PICROM_ARCHIVE_H
#define PICROM_ARCHIVE_H

#include "communicator.h"

enum element { ELEMENT_REAL, ELEMENT_LONG, ELEMENT_INT };

/* An array of `count` columns of `length` elements, which start `stride` apart. Where a share is
 * less than its total, other processes hold the rest. */
struct array {
    const char *name;
    void *data;
    struct share length, count;
    int64_t stride;
    enum element element;
    bool on_host;
};

struct archive {
    bool loading;
    void (*exchange)(struct archive *, const struct array *);
    char group[32]; /* in front of every name, with its slash */
};

static inline struct share all_of(int64_t total) { return (struct share){0, total, total}; }

static inline void archive_part(struct archive *archive, const char *name, struct matrix m,
                                struct share rows, struct share columns)
{
    archive->exchange(archive,
                      &(struct array){name, m.data, rows, columns, m.stride, ELEMENT_REAL, false});
}

static inline void archive_matrix(struct archive *archive, const char *name, struct matrix m)
{
    archive_part(archive, name, m, all_of(m.rows), all_of(m.columns));
}

static inline void archive_list(struct archive *archive, const char *name, enum element element,
                                void *data, int64_t length)
{
    archive->exchange(
        archive, &(struct array){name, data, all_of(length), all_of(1), length, element, false});
}

static inline void archive_host(struct archive *archive, const char *name, enum element element,
                                void *data, int64_t length)
{
    archive->exchange(
        archive, &(struct array){name, data, all_of(length), all_of(1), length, element, true});
}

/* Saves or loads one number that lies in the host's memory. */
static inline void archive_number(struct archive *archive, const char *name, enum element element,
                                  void *number)
{
    archive_host(archive, name, element, number, 1);
}

#endif
