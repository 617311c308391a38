/* All communication between ranks: all-reduces on the host's memory.
 *
 * Each begins with a roll call, at which a rank that has failed says so, whichever all-reduce the
 * others have reached. They all take over its message, and none communicates again. So a rank may
 * fail anywhere, as long as it calls one of these, or ranks_close, afterwards. */
#ifndef PICROM_RANKS_H
#define PICROM_RANKS_H

#include "link.h"
#include "operations.h"
#include "picrom.h"

struct ranks {
    const struct link_plugin *plugin; /* NULL for a process that is alone */
    struct link link;
    picrom_error *failure;
    bool ended;               /* by a failure that all know of */
    double reductions, bytes; /* so far, without the roll calls */
};

const struct link_plugin *link_load(picrom_error *error);

/* A NULL communicator makes a single rank. */
void ranks_open(struct ranks *ranks, const void *communicator, picrom_error *error);
void ranks_close(struct ranks *ranks);

/* The rest accept NULL for a process that is alone. */

/* The roll call by itself. Returns whether all is well on every rank. */
bool ranks_agree(struct ranks *ranks);
void ranks_reduce(struct ranks *ranks, enum reduction how, void *data, int64_t count);
double ranks_largest(struct ranks *ranks, double value);
/* Gives every rank all rows of a matrix on the host, of which it has `count` from `first` on. */
void ranks_join(struct ranks *ranks, struct matrix whole, int64_t first, int64_t count);

static inline int rank_of(const struct ranks *ranks) { return ranks ? ranks->link.rank : 0; }
static inline int rank_count(const struct ranks *ranks) { return ranks ? ranks->link.count : 1; }

/* Items first...first + count, of `total`. */
struct share {
    int64_t first, count, total;
};

/* This rank's, in whole blocks of that size. */
struct share ranks_share(const struct ranks *ranks, int64_t total, int64_t block);

#endif
