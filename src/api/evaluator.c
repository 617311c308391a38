/* The public functions that solve at any parameter values in memory. */
#include "commands/evaluator.h"
#include "base/error.h"
#include "call.h"

#include <stdlib.h>

picrom_status picrom_evaluator_create(const picrom_case *problem, const picrom_options *options,
                                      picrom_evaluator **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (out) *out = NULL;
    if (call_needs(&call, problem, "problem") && call_needs(&call, out, "out") && out) {
        picrom_evaluator *evaluator = calloc(1, sizeof *evaluator);
        if (!evaluator)
            fail_memory(&call.error);
        else if (evaluator_open(evaluator, problem, options, &call.error))
            *out = evaluator;
        else
            picrom_evaluator_destroy(evaluator);
    }
    return call_leave(&call, error);
}

const char *picrom_evaluator_json(const picrom_evaluator *evaluator)
{
    return evaluator ? evaluator->now->description : "{}";
}

static bool has_points(struct call *call, const picrom_evaluator *evaluator, int64_t count,
                       const double *parameters)
{
    if (count < 0 || count > MAX_MEMBERS)
        fail(&call->error, PICROM_BAD_INPUT, "the argument `count` must be from 0 to %d",
             MAX_MEMBERS);
    return call_needs(call, evaluator, "evaluator") && call_needs(call, parameters, "parameters");
}

picrom_status picrom_evaluator_solve(picrom_evaluator *evaluator, int64_t count,
                                     const double *parameters, double *quantities, double *errors,
                                     double *curves, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (has_points(&call, evaluator, count, parameters))
        evaluator_solve(evaluator, count, parameters,
                        (struct evaluated){quantities, errors, curves}, &call.error);
    return call_leave(&call, error);
}

picrom_status picrom_evaluator_gradient(picrom_evaluator *evaluator, const char *name,
                                        int64_t count, const double *parameters, double *gradient,
                                        picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (has_points(&call, evaluator, count, parameters) && call_needs(&call, name, "name") &&
        call_needs(&call, gradient, "gradient"))
        evaluator_gradient(evaluator, name, count, parameters, gradient, &call.error);
    return call_leave(&call, error);
}

void picrom_evaluator_destroy(picrom_evaluator *evaluator)
{
    if (evaluator) evaluator_close(evaluator);
    free(evaluator);
}
