/* The public functions that start and end MPI. */
#include "call.h"
#include "parallel/communicator.h"

picrom_status picrom_launch_start(picrom_launch *launch, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (launch) *launch = (picrom_launch){0};
    if (call_needs(&call, launch, "launch")) launch_start(launch, &call.error);
    return call_leave(&call, error);
}

picrom_status picrom_launch_agree(const picrom_launch *launch, picrom_error *error)
{
    struct call call;
    struct communicator comm;
    call_enter(&call);
    if (error && error->status) call.error = *error;
    call_needs(&call, launch, "launch");
    communicator_open(&comm, launch ? launch->communicator : NULL, &call.error);
    communicator_close(&comm);
    return call_leave(&call, error);
}

void picrom_launch_end(const picrom_launch *launch)
{
    const struct link_plugin *plugin =
        launch && launch->communicator ? link_load(&(picrom_error){0}) : NULL;
    if (plugin) plugin->end();
}
