#include "link.h"
#include "picrom.h"

#include <mpi.h>
#include <stddef.h>

static MPI_Comm communicator_of(const struct link *link)
{
    return MPI_Comm_f2c(link->communicator);
}

static const void *start(void)
{
    static MPI_Comm world;
    int provided;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS) return NULL;
    world = MPI_COMM_WORLD;
    return &world;
}

static void end(void) { MPI_Finalize(); }

static bool open_link(struct link *link, const void *communicator)
{
    int running = 0, ended = 0;
    MPI_Comm own, local;
    MPI_Initialized(&running);
    MPI_Finalized(&ended);
    if (!running || ended || *(const MPI_Comm *)communicator == MPI_COMM_NULL ||
        MPI_Comm_dup(*(const MPI_Comm *)communicator, &own) != MPI_SUCCESS)
        return false;
    MPI_Comm_set_errhandler(own, MPI_ERRORS_RETURN);
    MPI_Comm_rank(own, &link->process);
    MPI_Comm_size(own, &link->count);
    if (MPI_Comm_split_type(own, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &local) != MPI_SUCCESS) {
        MPI_Comm_free(&own);
        return false;
    }
    MPI_Comm_rank(local, &link->local_process);
    MPI_Comm_size(local, &link->local_count);
    MPI_Comm_free(&local);
    link->communicator = MPI_Comm_c2f(own);
    return true;
}

static void close_link(struct link *link)
{
    MPI_Comm own = communicator_of(link);
    MPI_Comm_free(&own);
}

static bool reduce(const struct link *link, enum reduction how, void *data, int64_t count)
{
    enum { PIECE = 1 << 20 }; /* MPI counts in int, and takes a buffer as large as the message */
    for (int64_t done = 0; done < count; done += PIECE)
        if (MPI_Allreduce(MPI_IN_PLACE, (uint64_t *)data + done,
                          (int)(count - done < PIECE ? count - done : PIECE),
                          how == ADD_WORDS ? MPI_UINT64_T : MPI_DOUBLE,
                          how == LARGEST_REAL ? MPI_MAX : MPI_SUM,
                          communicator_of(link)) != MPI_SUCCESS)
            return false;
    return true;
}

PICROM_API const struct link_plugin picrom_mpi_plugin = {PICROM_VERSION, start,      end,
                                                         open_link,      close_link, reduce};
