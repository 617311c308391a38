/* From the members' fields in the back end, and their sums over particles, to their diagnostics. */
#ifndef PICROM_MOMENTS_H
#define PICROM_MOMENTS_H

#include "outputs/diagnostics.h"
#include "pic.h"

struct field_reader {
    const struct problem *problem;
    /* Two columns per harmonic, whose dot products with a field are its cosine and sine
     * coefficients. */
    struct matrix waves;
    struct matrix
        fields; /* room on the host for some members' fields, a column each; at least two */
};

struct field_reader field_reader_create(struct arena *arena, const struct problem *problem);

/* Fills the table's first rows. `sums`, on the host, has a row for each of those members, as the
 * measure operation gives it. */
void diagnose_fields(const struct field_reader *reader, const double *backend_fields,
                     struct matrix sums, struct matrix table);

/* The same for fields that are on the host already, in a column each, from member `first` on. */
void diagnose_host_fields(const struct field_reader *reader, struct matrix fields,
                          struct matrix sums, int64_t first, struct matrix table);

/* The same for members whose fields are coordinates * fit^T * (the samples' fields). The cost per
 * member does not depend on the mesh. `fit` and `coordinates` are on the host. */
void diagnose_fitted_fields(const struct field_reader *reader, const double *backend_fields,
                            struct matrix fit, struct matrix coordinates, struct matrix sums,
                            struct matrix table);

/* A member's field, which is on the host, at the discretisation's points in physical units. */
void field_at_points(const struct problem *problem, int64_t member, const double *field,
                     double *values);

#endif
