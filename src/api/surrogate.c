/* The public functions that predict from a surrogate in memory. */
#include "call.h"
#include "commands/predictor.h"

#include <stdlib.h>

picrom_status picrom_surrogate_open(const char *folder, int threads, picrom_surrogate **out,
                                    picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (out) *out = NULL;
    if (call_needs(&call, folder, "folder") && call_needs(&call, out, "out") && out) {
        picrom_surrogate *surrogate = calloc(1, sizeof *surrogate);
        if (!surrogate)
            fail_memory(&call.error);
        else if (predictor_open(surrogate, folder, threads, NULL, &call.error))
            *out = surrogate;
        else
            picrom_surrogate_destroy(surrogate);
    }
    return call_leave(&call, error);
}

const char *picrom_surrogate_json(const picrom_surrogate *surrogate)
{
    return surrogate ? surrogate->description : "{}";
}

int64_t picrom_surrogate_times(const picrom_surrogate *surrogate)
{
    return surrogate ? surrogate->surrogate.times : 0;
}

picrom_status picrom_surrogate_predict(picrom_surrogate *surrogate, const char *name, int64_t count,
                                       const double *parameters, double *values, double *errors,
                                       picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (count < 0 || count > MAX_MEMBERS)
        fail(&call.error, PICROM_BAD_INPUT, "the argument `count` must be from 0 to %d",
             MAX_MEMBERS);
    if (call_needs(&call, surrogate, "surrogate") && call_needs(&call, parameters, "parameters") &&
        (!name || call_needs(&call, values, "values")))
        predictor_predict(
            surrogate, name,
            (struct ensemble){&surrogate->surrogate.design, count, .values = parameters}, values,
            errors, &call.error);
    return call_leave(&call, error);
}

void picrom_surrogate_destroy(picrom_surrogate *surrogate)
{
    if (surrogate) predictor_close(surrogate);
    free(surrogate);
}
