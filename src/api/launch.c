/* The public functions that start and end MPI. */
#include "base/ranks.h"
#include "call.h"

#include <stdlib.h>

/* From the first of these variables that is set. */
static long setting(const char *const *names, long otherwise)
{
    for (; *names; names++) {
        const char *value = getenv(*names);
        if (value) return strtol(value, NULL, 10);
    }
    return otherwise;
}

picrom_status picrom_launch_start(picrom_launch *launch, picrom_error *error)
{
    /* Tasks of srun are ranks only if it offers them PMI or PMIx. */
    const char *const sizes[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE",
                                 getenv("PMIX_RANK") ? "SLURM_STEP_NUM_TASKS" : NULL, NULL};
    const char *const ranks[] = {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", NULL},
                      *const allowed[] = {"PICROM_MPI", NULL};
    struct call call;
    call_enter(&call);
    if (launch) *launch = (picrom_launch){0};
    call_needs(&call, launch, "launch");
    if (launch && !call.error.status && setting(sizes, 1) > 1 && setting(allowed, 1)) {
        const struct link_plugin *plugin = link_load(&call.error);
        launch->rank = (int)setting(ranks, 0);
        launch->communicator = plugin ? plugin->start() : NULL;
        if (!launch->communicator)
            fail(&call.error, PICROM_DEVICE,
                 "MPI did not start; use the launcher of the MPI that picrom was built with");
    }
    return call_leave(&call, error);
}

picrom_status picrom_launch_agree(const picrom_launch *launch, picrom_error *error)
{
    struct call call;
    struct ranks ranks;
    call_enter(&call);
    if (error && error->status) call.error = *error;
    call_needs(&call, launch, "launch");
    ranks_open(&ranks, launch ? launch->communicator : NULL, &call.error);
    ranks_close(&ranks);
    return call_leave(&call, error);
}

void picrom_launch_end(const picrom_launch *launch)
{
    const struct link_plugin *plugin =
        launch && launch->communicator ? link_load(&(picrom_error){0}) : NULL;
    if (plugin) plugin->end();
}
