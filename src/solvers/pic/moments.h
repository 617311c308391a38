/* Fetches the members' fields from the back end, and has their diagnostics computed. */
#ifndef PICROM_MOMENTS_H
#define PICROM_MOMENTS_H

#include "outputs/diagnostics.h"

struct observer {
    const struct problem *problem;
    /* Two columns per harmonic, whose dot products with a field are its cosine and
     * sine coefficients. */
    struct matrix waves;
    struct matrix fields; /* room on the host for some members' fields, a column each */
};

struct observer observer_create(struct arena *arena, const struct problem *problem);

/* Fills the table's rows from `first` on. `sums`, on the host, has a row for each of those members,
 * as the measure operation gives it. */
void observe_fields(const struct observer *observer, const double *backend_fields,
                    struct matrix sums, int64_t first, struct matrix table);
/* The same for fields that are on the host already, in a column each. */
void observe_host_fields(const struct observer *observer, struct matrix fields, struct matrix sums,
                         int64_t first, struct matrix table);
/* Fills the table for all members, whose fields are coordinates * fit^T * (the samples' fields).
 * The cost per member does not depend on the mesh. `fit` and `coordinates` are on the host. */
void observe_fitted_fields(const struct observer *observer, const double *backend_fields,
                           struct matrix fit, struct matrix coordinates, struct matrix sums,
                           struct matrix table);

#endif
