/* Starts MPI if a launcher has started several processes. */
#include "base/error.h"
#include "communicator.h"

#include <stdlib.h>

/* The value of the first of these environment variables that is set, or `otherwise`. */
static long setting(const char *const *names, long otherwise)
{
    for (; *names; names++) {
        const char *value = getenv(*names);
        if (value) return strtol(value, NULL, 10);
    }
    return otherwise;
}

/* A launcher of another MPI leaves each process in a world of its own, and all would then solve
 * everything into one folder. */
static void start_mpi(picrom_launch *launch, long launched, picrom_error *error)
{
    const struct link_plugin *plugin = link_load(error);
    struct communicator world = {0};
    launch->communicator = plugin ? plugin->start() : NULL;
    if (!plugin || !launch->communicator) {
        fail(error, PICROM_DEVICE,
             "MPI did not start; use the launcher of the MPI that picrom was built with");
        return;
    }
    communicator_open(&world, launch->communicator, error);
    const int count = world.link.count;
    communicator_close(&world);
    if (count == launched) return;
    fail(
        error, PICROM_BAD_INPUT,
        "%ld processes were launched, but MPI sees %d; use the launcher of the MPI that picrom was "
        "built with, or set PICROM_MPI=0 for separate runs",
        launched, count);
    plugin->end();
    launch->communicator = NULL;
}

void launch_start(picrom_launch *launch, picrom_error *error)
{
    const char *const sizes[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                                 "SLURM_STEP_NUM_TASKS", NULL},
                      *const numbers[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK",
                                          "MV2_COMM_WORLD_RANK", NULL},
                      *const tasks[] = {"SLURM_PROCID", NULL},
                      *const allowed[] = {"PICROM_MPI", NULL};
    const long launched = setting(sizes, 1);
    if (launched <= 1 || !setting(allowed, 1)) return;
    /* srun --pty gives a terminal to its first task alone, so a command typed there runs once. */
    if (getenv("SLURM_PTY_PORT") && setting(numbers, -1) < 0) return;
    launch->rank = (int)setting(numbers, setting(tasks, 0));
    /* The tasks of srun are MPI processes only if it offers them PMI or PMIx. */
    if (setting(numbers, -1) < 0 && getenv("SLURM_STEP_NUM_TASKS"))
        fail(error, PICROM_BAD_INPUT,
             "srun started %ld tasks without MPI, and each would solve everything; add "
             "--mpi=pmix or --mpi=pmi2 to it, or set PICROM_MPI=0 for separate runs",
             launched);
    else
        start_mpi(launch, launched, error);
}
