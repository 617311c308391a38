/* What every model starts from. */
#ifndef PICROM_PROBLEM_H
#define PICROM_PROBLEM_H

#include "base/text.h"
#include "parallel/communicator.h"
#include "plasma/plasma.h"
#include "plasma/schedule.h"

/* The choices that decide which diagnostics there are. */
struct columns {
    int64_t modes;   /* harmonics of the field */
    int64_t species; /* those with a kinetic energy of their own; 0 if there is only one */
    bool phases;     /* of those harmonics; a run that was begun without them resumes so */
    char names[MAX_SPECIES][LONGEST_SPECIES_NAME + 1];
};

enum { MAX_QUANTITIES = 32 };

/* In the order of the words in TAKE_WORDS. Those after it belong to the built-in quantities. */
enum {
    TAKE_NONE,
    TAKE_MEAN,
    TAKE_MIN,
    TAKE_MAX,
    TAKE_LAST,
    TAKE_TIME_OF_MAX,
    TAKE_GROWTH_RATE,
    TAKE_FREQUENCY,
    TAKE_PEAK,
    TAKE_TIME_OF_PEAK,
    TAKE_DRIFT
};
#define TAKE_WORDS "auto|mean|min|max|last|time_of_max"
#define BUILT_IN_WORDS "growth_rate|frequency|saturation_energy|saturation_time|energy_drift"

struct quantity {
    char name[NAME_SIZE], of[NAME_SIZE];
    int64_t take;
    double from, to; /* `to` is negative for the end of the run */
    /* What follows from those keys. */
    int64_t column, operation;
};

struct quantities {
    struct quantity list[MAX_QUANTITIES];
    int count;
    bool has_rate; /* one of them is the growth rate or the frequency */
    /* The one fit behind both of those, which the report makes too. */
    int64_t mode;
    double from, to;
};

/* The members whose field and velocity distribution are kept at every output time. */
struct portraits {
    struct number_list members;
    int64_t bins;
    double low, high; /* the outer edges of the bins */
};

static inline bool has_portraits(const struct portraits *p)
{
    return p->members.all || p->members.count;
}

/* A view: it owns nothing, and a copy may have other members. */
struct problem {
    const struct plasma *plasma;
    const struct schedule *schedule;
    const struct columns *columns;
    const struct quantities *quantities;
    const struct portraits *portraits;
    struct ensemble ensemble;
    struct mesh mesh;
    struct backend *backend;
    struct communicator *comm; /* NULL if this process is alone */
    struct text *warnings;     /* a line each */
    const char *source;        /* the name of the case, for messages */
    double host_limit;         /* bytes that the host may use */
    double spare_bytes;        /* that the back end may use beyond what was planned */

    /* problem_prepare() sets these, each only if the plasma needs it. */
    const double *widths;       /* of every member's cells, since threads cannot share a formula */
    const double *drive_shapes; /* in the back end */
    struct matrix mass_roots;   /* of each particle: the inverse of the mesh's stretch */
};

/* The plasma's grid as the back ends see it, for members of `particles` particles. */
struct mesh mesh_create(const struct plasma *plasma, int64_t particles);

/* Gives the back end what all members share: the particles' weights and the drive's shapes. The
 * problem must have the whole ensemble, and this process's share of the particles. */
void problem_prepare(struct arena *arena, struct problem *problem);

static inline double cell_width(const struct problem *problem, int64_t member)
{
    return problem->widths ? problem->widths[ensemble_number(problem->ensemble, member)]
                           : grid_cell_width(&problem->plasma->grid, problem->ensemble, member);
}

static inline bool divides_particles(const struct problem *problem)
{
    return problem->mesh.particles < problem->mesh.total;
}

/* Completes a host matrix that has a row for every particle, after each process has filled in the
 * rows of its own particles. */
void join_particles(const struct problem *problem, struct matrix host);
/* Downloads this process's rows of `m` into `host`, and gathers those of the other processes. */
void download_particles(const struct problem *problem, struct matrix host, struct matrix m);

static inline struct share particle_share(const struct mesh *mesh)
{
    return (struct share){mesh->first, mesh->particles, mesh->total};
}

/* A matrix of the back end's, with a row for each particle of this process. */
struct matrix particle_matrix(struct arena *arena, const struct problem *problem, int64_t columns);

/* Allocates the fields and charge moments of `members`, with rows for `basis_columns` columns of a
 * basis. */
struct fields fields_create(struct arena *arena, const struct mesh *mesh, int64_t members,
                            int64_t basis_columns);

#endif
