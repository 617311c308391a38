/* The particle-in-cell solver: what all members share. */
#ifndef PICROM_PIC_H
#define PICROM_PIC_H

#include "base/report.h"
#include "solvers/solver.h"

enum { MAX_PARTICLES = 2000000000 };

/* In the order of their words in a case. */
enum {
    LOADING_HAMMERSLEY,
    LOADING_RANDOM,
    LOADING_GIVEN,
    LOADING_INDEPENDENT,
    LOADING_LATTICE,
    LOADING_AUTO
};

/* The particles first...first + count of a member: one beam of a species, or ALL of them. */
struct population {
    int species, beam;
    int64_t first, count;
};

struct pic {
    struct discretisation discretisation;

    /* The keys. */
    int64_t particles, species_particles[MAX_SPECIES], loading, degree;
    bool mixture;
    bool has_own_counts; /* the case lists species, so their counts are keys */

    /* These are settled. Without `weighted`, all particles are electrons of equal weights, as in
     * the paper, and take the quicker kernels. */
    struct population populations[MAX_ALL_BEAMS];
    int population_count;
    bool weighted;
    bool couplings_vary;    /* between members */
    bool has_massless;      /* a particle has a weight or a density of 0 in some member */
    double largest_charge;  /* the largest of any coupling in any member */
    double absolute_charge; /* the largest sum over species of |charge| * density */
    struct mesh mesh;

    /* These are prepared, each only if the plasma needs it. */
    const double *drive_shapes; /* in the back end */
    struct matrix mass_roots;   /* of each particle: the inverse of the mesh's stretch */
};
_Static_assert(sizeof(struct pic) <= sizeof(union options), "the options have too little room");

extern const struct solver pic_solver;

static inline struct pic *pic_of(const struct problem *problem)
{
    return (struct pic *)problem->discretisation;
}
static inline const struct mesh *mesh_of(const struct problem *problem)
{
    return &pic_of(problem)->mesh;
}

/* The paper's loading (its equation 7.1) takes all beams as one mixture. */
static inline bool loads_mixture(const struct pic *pic)
{
    return pic->mixture && pic->loading != LOADING_GIVEN && pic->loading != LOADING_LATTICE;
}

static inline bool is_for_reduction(const struct reader *reader)
{
    return has_word(reader, "model", "rom") || has_word(reader, "model", "hrom");
}

/* The mesh as the back ends see it, for electrons of equal weights on one process. */
struct mesh mesh_create(int64_t cells, int64_t degree, int64_t particles);

/* Allocates the fields and charge moments of `members`, with rows for `basis_columns` columns of a
 * basis. */
struct fields fields_create(struct arena *arena, const struct mesh *mesh, int64_t members,
                            int64_t basis_columns);

/* ---- The functions of pic_solver that have files of their own ---- */

extern const struct key pic_keys[];
void pic_check(struct reader *reader, const struct problem *problem);
void pic_warn(struct reader *reader, const struct problem *problem);
/* `reader` hears of long work, and may be NULL. */
void pic_settle(const struct problem *problem, const struct reader *reader);
int64_t pic_fewest_cells(const struct problem *problem);
int64_t fewest_particles(const struct problem *problem, int species);
int64_t pic_usual_cells(const struct problem *problem, int64_t particles);
void pic_resize(const struct problem *problem, const int64_t *sizes);
struct knobs pic_knobs(const struct problem *problem);
bool pic_recommend(const struct problem *problem, const struct demand *demands, int count,
                   picrom_report *report);
void pic_snapshot(const struct problem *problem, int64_t member, struct matrix state,
                  const struct snapshot_writer *writer);

/* In inverse plasma frequencies; a longer step distorts plasma oscillations. */
#define LONGEST_STEP 0.2
#define COARSE_DRIVE 0.5 /* radians in a step, at which a particle's response is off by 2% */

#endif
