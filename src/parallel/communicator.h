/* All communication between processes: all-reduces on the host's memory.
 *
 * Each begins with a roll call, at which a process that has failed says so, whichever all-reduce
 * the others have reached. They all take over its message, and none communicates again. So a
 * process may fail anywhere, as long as it later calls an all-reduce or communicator_close(). */
#ifndef PICROM_COMMUNICATOR_H
#define PICROM_COMMUNICATOR_H

#include "link.h"
#include "operations.h"
#include "picrom.h"

struct communicator {
    const struct link_plugin *plugin; /* NULL for a process that is alone */
    struct link link;
    picrom_error *failure;
    bool ended;               /* by a failure that all know of */
    double reductions, bytes; /* so far, without the roll calls */
};

const struct link_plugin *link_load(picrom_error *error);

void launch_start(picrom_launch *launch, picrom_error *error);

/* A NULL communicator makes a single process. */
void communicator_open(struct communicator *comm, const void *communicator, picrom_error *error);
void communicator_close(struct communicator *comm);

/* The functions below accept a NULL `comm` for a process that is alone. */

/* The roll call by itself. Returns whether all is well on every process. */
bool communicator_agree(struct communicator *comm);
void all_reduce(struct communicator *comm, enum reduction how, void *data, int64_t count);
double all_max(struct communicator *comm, double value);
/* Gives every process all rows of a host matrix. This process supplies `count` rows, from
 * `first` on. */
void all_gather(struct communicator *comm, struct matrix whole, int64_t first, int64_t count);

static inline int process_index(const struct communicator *comm)
{
    return comm ? comm->link.process : 0;
}
static inline int process_count(const struct communicator *comm)
{
    return comm ? comm->link.count : 1;
}

/* Items first...first + count, of `total`. */
struct share {
    int64_t first, count, total;
};

/* This process's share of `total` items, which are divided in whole blocks of `block` items. */
struct share process_share(const struct communicator *comm, int64_t total, int64_t block);

#endif
