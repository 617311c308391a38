/* What every model starts from. */
#ifndef PICROM_PROBLEM_H
#define PICROM_PROBLEM_H

#include "base/text.h"
#include "ensemble/ensemble.h"
#include "parallel/communicator.h"

/* A view: it owns nothing, and a copy may have other members. */
struct problem {
    const struct settings *settings;
    const struct schedule *schedule;
    struct ensemble ensemble;
    struct mesh mesh;
    struct backend *backend;
    struct communicator *comm;   /* NULL if this process is alone */
    const struct solves *solves; /* for the model auto, once it has made them */
    struct text *warnings;       /* a line each */
    double spare_bytes;          /* that the back end may use beyond what was planned */
};

struct mesh mesh_create(int cells, int degree, int64_t particles);

static inline bool divides_particles(const struct problem *problem)
{
    return problem->mesh.particles < problem->mesh.total;
}

/* Completes a matrix on the host, with a row for every particle, of which this process has its own.
 */
void join_particles(const struct problem *problem, struct matrix host);
/* The same after downloading those. */
void download_particles(const struct problem *problem, struct matrix host, struct matrix m);

static inline struct share particle_share(const struct mesh *mesh)
{
    return (struct share){mesh->first, mesh->particles, mesh->total};
}

/* A matrix of the back end's, with a row for each particle of this process. */
struct matrix particle_matrix(struct arena *arena, const struct problem *problem, int64_t columns);

/* Room for the fields of `members`, with that many weighting columns in their charge moments. */
struct fields fields_create(struct arena *arena, const struct mesh *mesh, int64_t members,
                            int64_t weighting);

/* Puts members of the ensemble into their initial state. */
struct loader {
    const struct problem *problem;
    double *host, *plasma;
};

struct loader loader_create(struct arena *arena, const struct problem *problem, int64_t capacity);
/* As the load operation: x and v have a column for each member, or a row if there are probes. */
void loader_load(const struct loader *loader, struct ensemble members, const int64_t *probes,
                 struct matrix x, struct matrix v);

#endif
