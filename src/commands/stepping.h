/* A model that the calling program steps itself, through the picrom_solver functions. */
#ifndef PICROM_STEPPING_H
#define PICROM_STEPPING_H

#include "run/context.h"

struct picrom_solver {
    struct context context;
    struct model *model;
    struct problem problem; /* the context's, but every member has its field */
    struct field_output fields;
    struct matrix table, state, wide;
    int64_t observed; /* the step whose diagnostics are in the table */
};

/* Creates the model. The solver's context must be open. */
void solver_start(picrom_solver *solver);
/* These refuse bad arguments through `error`, which leaves the solver usable. */
void solver_diagnostic(picrom_solver *solver, const char *name, double *values,
                       picrom_error *error);
void solver_state(picrom_solver *solver, int64_t member, double *const out[2], picrom_error *error);

void solver_field(picrom_solver *solver, int64_t member, double *x, double *field,
                  picrom_error *error);
void solver_distribution(picrom_solver *solver, int64_t member, int species, double *const out[3],
                         picrom_error *error);
void solver_weights(picrom_solver *solver, int64_t member, double *weights, picrom_error *error);
/* The columns of the factors; 0 for a model that has none. */
int64_t solver_rank(const picrom_solver *solver);
void solver_factors(picrom_solver *solver, double *const out[3], picrom_error *error);

#endif
