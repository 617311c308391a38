#include "ranks.h"

#include "base/error.h"
#include "base/plugins.h"

#include <stdio.h>

const struct link_plugin *link_load(picrom_error *error)
{
    return plugin_load(LINK_FILE, LINK_SYMBOL,
                       "to run on several ranks, rebuild picrom with mpicc on the PATH", error);
}

void ranks_open(struct ranks *ranks, const void *communicator, picrom_error *error)
{
    *ranks = (struct ranks){.link = {.count = 1, .local_count = 1}, .failure = error};
    const struct link_plugin *plugin = communicator ? link_load(error) : NULL;
    if (plugin && plugin->open(&ranks->link, communicator))
        ranks->plugin = plugin;
    else if (plugin)
        fail(error, PICROM_BAD_INPUT,
             "communicator: cannot be used; give the address of an MPI_Comm, between MPI_Init and "
             "MPI_Finalize");
}

void ranks_close(struct ranks *ranks)
{
    if (!ranks->plugin) return;
    ranks_agree(ranks);
    ranks->plugin->close(&ranks->link);
    ranks->plugin = NULL;
}

static bool send(struct ranks *ranks, enum reduction how, void *data, int64_t count)
{
    if (ranks->plugin->reduce(&ranks->link, how, data, count)) return true;
    ranks->ended = true;
    return fail(ranks->failure, PICROM_DEVICE,
                "rank %d: MPI failed; check the network and the other ranks", ranks->link.rank);
}

static void spread_failure(struct ranks *ranks, int culprit)
{
    union {
        picrom_error error;
        uint64_t words[sizeof(picrom_error) / 8 + 1];
    } news = {.words = {0}};
    if (ranks->link.rank == culprit) news.error = *ranks->failure;
    ranks->ended = true;
    if (!send(ranks, ADD_WORDS, news.words, sizeof news.words / 8)) return;
    ranks->failure->status = PICROM_OK;
    if (culprit)
        fail(ranks->failure, news.error.status, "rank %d: %s", culprit, news.error.message);
    else
        *ranks->failure = news.error;
}

/* Ranks that are about to send different things would hang, so that is a failure too. */
static bool call_roll(struct ranks *ranks, double purpose)
{
    if (!ranks || !ranks->plugin) return !ranks || !ranks->failure->status;
    double roll[] = {ranks->failure->status ? ranks->link.count - ranks->link.rank : 0, purpose,
                     -purpose};
    if (ranks->ended || !send(ranks, LARGEST_REAL, roll, 3)) return false;
    if (roll[0] > 0) {
        spread_failure(ranks, ranks->link.count - (int)roll[0]);
    } else if (roll[1] != -roll[2]) {
        ranks->ended = true;
        fail(ranks->failure, PICROM_DEVICE,
             "the ranks are out of step; make the same calls on all, on machines of one kind");
    }
    return !ranks->ended;
}

bool ranks_agree(struct ranks *ranks) { return call_roll(ranks, -1); }

void ranks_reduce(struct ranks *ranks, enum reduction how, void *data, int64_t count)
{
    if (rank_count(ranks) == 1 || !call_roll(ranks, 4 * (double)count + how)) return;
    send(ranks, how, data, count);
    ranks->reductions++;
    ranks->bytes += 8 * (double)count;
}

double ranks_largest(struct ranks *ranks, double value)
{
    ranks_reduce(ranks, LARGEST_REAL, &value, 1);
    return value;
}

void ranks_join(struct ranks *ranks, struct matrix whole, int64_t first, int64_t count)
{
    if (rank_count(ranks) == 1 || ranks->failure->status) return;
    for (int64_t j = 0; j < whole.columns; j++) {
        memset(&AT(whole, 0, j), 0, (size_t)first * sizeof(double));
        memset(&AT(whole, first + count, j), 0,
               (size_t)(whole.rows - first - count) * sizeof(double));
        if (whole.stride != whole.rows)
            ranks_reduce(ranks, ADD_WORDS, &AT(whole, 0, j), whole.rows);
    }
    if (whole.stride == whole.rows)
        ranks_reduce(ranks, ADD_WORDS, whole.data, whole.rows * whole.columns);
}

struct share ranks_share(const struct ranks *ranks, int64_t total, int64_t block)
{
    const int64_t blocks = ceil_div(total, block), rank = rank_of(ranks), count = rank_count(ranks);
    const int64_t first = min64(total, ceil_div(blocks * rank, count) * block);
    return (struct share){first, min64(total, ceil_div(blocks * (rank + 1), count) * block) - first,
                          total};
}
