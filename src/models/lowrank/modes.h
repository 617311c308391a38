/* Eigenmodes of the stiffness matrix, in the Lagrange basis on equally spaced nodes. */
#ifndef PICROM_MODES_H
#define PICROM_MODES_H

#include "solvers/pic/drive.h"

/* The number of modes, not counting the constant one. */
static inline int all_mode_count(const struct mesh *mesh) { return mesh->cells * mesh->degree - 1; }

/* The lowest modes of the periodic matrix: cosine and sine pairs. */
struct modes modes_periodic(struct arena *arena, const struct problem *problem, int count);
/* All modes of the matrix with the potential pinned at node 0, as in the paper. */
struct modes modes_pinned(struct arena *arena, const struct problem *problem);

#endif
