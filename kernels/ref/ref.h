/* The reference operations, by the file that holds them. */
#ifndef PICROM_REF_H
#define PICROM_REF_H

#include "backend.h"

/* NULL if out of memory. */
struct backend *ref_create(void);

void ref_install_particles(struct operations *ops);
void ref_install_algebra(struct operations *ops);
void ref_install_eim(struct operations *ops);
void ref_install_grid(struct operations *ops);

static inline double *scratch_doubles(struct backend *backend, size_t count)
{
    return backend_scratch(backend, count * sizeof(double));
}

#endif
