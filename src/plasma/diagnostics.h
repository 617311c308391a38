/* Energies, momentum and field harmonics, in physical units. */
#ifndef PICROM_DIAGNOSTICS_H
#define PICROM_DIAGNOSTICS_H

#include "problem.h"

/* The columns of a table of diagnostics, which is on the host and has a row for each member. */
enum { FIELD_ENERGY, KINETIC_ENERGY, TOTAL_ENERGY, MOMENTUM, FIRST_MODE };

static inline int64_t diagnostic_count(const struct settings *settings)
{
    return FIRST_MODE + settings->output.modes;
}

struct spelling diagnostic_name(int64_t column);

struct diagnostics {
    const struct problem *problem;
    struct matrix waves;  /* two columns per harmonic, whose products with a field are its parts */
    struct matrix fields; /* a column each, fetched from the back end */
};

struct diagnostics diagnostics_create(struct arena *arena, const struct problem *problem);

/* Fills in the field energy and harmonics of members first...first + count. */
void diagnose_fields(const struct diagnostics *diagnostics, const double *backend_fields,
                     int64_t first, int64_t count, struct matrix table);

/* The same for all members, whose fields are coordinates * fit^T * (the samples' fields). The cost
 * per member does not depend on the mesh. `fit` and `coordinates` are on the host. */
void diagnose_fitted(const struct diagnostics *diagnostics, const double *backend_fields,
                     struct matrix fit, struct matrix coordinates, struct matrix table);

/* Completes a member's row from its sums over particles, after its field's part. The total energy
 * is NaN if the positions have outgrown the cell look-up. */
void diagnose_motion(const struct diagnostics *diagnostics, int64_t member, const double sums[SUMS],
                     struct matrix table);

#endif
