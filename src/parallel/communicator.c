#include "communicator.h"

#include "base/error.h"
#include "base/plugins.h"

#include <stdio.h>

const struct link_plugin *link_load(picrom_error *error)
{
    return plugin_load(LINK_FILE, LINK_SYMBOL,
                       "to run on several ranks, rebuild picrom with mpicc on the PATH", error);
}

void communicator_open(struct communicator *comm, const void *communicator, picrom_error *error)
{
    *comm = (struct communicator){.link = {.count = 1, .local_count = 1}, .failure = error};
    const struct link_plugin *plugin = communicator ? link_load(error) : NULL;
    if (plugin && plugin->open(&comm->link, communicator))
        comm->plugin = plugin;
    else if (plugin)
        fail(error, PICROM_BAD_INPUT,
             "communicator: cannot be used; give the address of an MPI_Comm, between MPI_Init and "
             "MPI_Finalize");
}

void communicator_close(struct communicator *comm)
{
    if (!comm->plugin) return;
    communicator_agree(comm);
    comm->plugin->close(&comm->link);
    comm->plugin = NULL;
}

static bool send(struct communicator *comm, enum reduction how, void *data, int64_t count)
{
    if (comm->plugin->reduce(&comm->link, how, data, count)) return true;
    comm->ended = true;
    return fail(comm->failure, PICROM_DEVICE,
                "rank %d: MPI failed; check the network and the other ranks", comm->link.process);
}

static void share_failure(struct communicator *comm, int culprit)
{
    union {
        picrom_error error;
        uint64_t words[sizeof(picrom_error) / 8 + 1];
    } news = {.words = {0}};
    if (comm->link.process == culprit) news.error = *comm->failure;
    comm->ended = true;
    if (!send(comm, ADD_WORDS, news.words, sizeof news.words / 8)) return;
    comm->failure->status = PICROM_OK;
    if (culprit)
        fail(comm->failure, news.error.status, "rank %d: %s", culprit, news.error.message);
    else
        *comm->failure = news.error;
}

/* The roll call before every all-reduce, which tells all processes of a failure on any. `purpose`
 * encodes the all-reduce that follows. Processes that differ in it would hang, so that is a
 * failure too. */
static bool call_roll(struct communicator *comm, double purpose)
{
    if (!comm || !comm->plugin) return !comm || !comm->failure->status;
    double roll[] = {comm->failure->status ? comm->link.count - comm->link.process : 0, purpose,
                     -purpose};
    if (comm->ended || !send(comm, LARGEST_REAL, roll, 3)) return false;
    if (roll[0] > 0) {
        share_failure(comm, comm->link.count - (int)roll[0]);
    } else if (roll[1] != -roll[2]) {
        comm->ended = true;
        fail(comm->failure, PICROM_DEVICE,
             "the ranks are out of step; make the same calls on all, on machines of one kind");
    }
    return !comm->ended;
}

bool communicator_agree(struct communicator *comm) { return call_roll(comm, -1); }

void all_reduce(struct communicator *comm, enum reduction how, void *data, int64_t count)
{
    if (process_count(comm) == 1 || !call_roll(comm, 4 * (double)count + how)) return;
    send(comm, how, data, count);
    comm->reductions++;
    comm->bytes += 8 * (double)count;
}

double all_max(struct communicator *comm, double value)
{
    all_reduce(comm, LARGEST_REAL, &value, 1);
    return value;
}

void all_gather(struct communicator *comm, struct matrix whole, int64_t first, int64_t count)
{
    if (process_count(comm) == 1 || comm->failure->status) return;
    for (int64_t j = 0; j < whole.columns; j++) {
        memset(&AT(whole, 0, j), 0, (size_t)first * sizeof(double));
        memset(&AT(whole, first + count, j), 0,
               (size_t)(whole.rows - first - count) * sizeof(double));
        if (whole.stride != whole.rows) all_reduce(comm, ADD_WORDS, &AT(whole, 0, j), whole.rows);
    }
    if (whole.stride == whole.rows)
        all_reduce(comm, ADD_WORDS, whole.data, whole.rows * whole.columns);
}

struct share process_share(const struct communicator *comm, int64_t total, int64_t block)
{
    const int64_t blocks = ceil_div(total, block), process = process_index(comm),
                  count = process_count(comm);
    const int64_t first = min64(total, ceil_div(blocks * process, count) * block);
    return (struct share){
        first, min64(total, ceil_div(blocks * (process + 1), count) * block) - first, total};
}
