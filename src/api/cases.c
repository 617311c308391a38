/* The public functions on cases. */
#include "call.h"
#include "case/case.h"

picrom_status picrom_case_read(const char *path, picrom_case **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (out) *out = call_needs(&call, path, "path") ? case_read(path, &call.error) : NULL;
    call_needs(&call, out, "out");
    return call_leave(&call, error);
}

picrom_status picrom_case_parse(const char *json, picrom_case **out, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (out) *out = call_needs(&call, json, "json") ? case_parse(json, "case", &call.error) : NULL;
    call_needs(&call, out, "out");
    return call_leave(&call, error);
}

picrom_status picrom_case_set(picrom_case *problem, const char *key, const char *value,
                              picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, problem, "problem") && call_needs(&call, key, "key") &&
        call_needs(&call, value, "value"))
        case_set(problem, key, value, &call.error);
    return call_leave(&call, error);
}

picrom_status picrom_case_set_species(picrom_case *problem, const char *species, int64_t members,
                                      int64_t particles, const double *x, const double *v,
                                      const double *weights, picrom_error *error)
{
    struct call call;
    call_enter(&call);
    if (call_needs(&call, problem, "problem") && call_needs(&call, x, "x") &&
        call_needs(&call, v, "v"))
        case_give(problem, species, (struct given){members, particles, x, v, weights}, &call.error);
    return call_leave(&call, error);
}

picrom_status picrom_case_set_particles(picrom_case *problem, int64_t members, int64_t particles,
                                        const double *x, const double *v, picrom_error *error)
{
    return picrom_case_set_species(problem, NULL, members, particles, x, v, NULL, error);
}

void picrom_case_destroy(picrom_case *problem) { case_destroy(problem); }
