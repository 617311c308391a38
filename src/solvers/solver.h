/* A solver advances members by the Vlasov-Poisson equations. It works on a batch of members on one
 * process: the full model divides the members among the processes. Failures go to the problem's
 * back end. The functions that are marked optional may be NULL. */
#ifndef PICROM_SOLVER_H
#define PICROM_SOLVER_H

#include "keys/key.h"
#include "parallel/archive.h"
#include "problem.h"

/* It is the first field of each solver's own struct for a batch, which starts as zeros. */
struct batch {
    struct problem problem; /* whose ensemble is the batch, and may be empty */
    struct arena *arena;
    int64_t max_intervals; /* of run_ahead(); 0 if this batch cannot */
};

/* ---- The resolution ---- */

enum { MAX_KNOBS = 4 };

/* The parts of a problem that its resolution changes. It points into itself. */
struct refined {
    struct plasma plasma;
    struct schedule schedule;
    union options options;
    struct problem problem;
};

/* One way to refine a solve. A solver has its own knobs first, and then CELLS_KNOB and STEP_KNOB.
 */
struct knob {
    const char *name;
    double refinement; /* the factor by which a study of convergence turns it */
    /* The power of that factor by which the error falls. It is 0 for noise, whose order is
     * measured, and NaN if the knob cannot be turned for this plasma. Only the first knob may be
     * either. */
    double order;
    void (*turn)(struct refined *, double factor);
};

void turn_cells(struct refined *refined, double factor);
void turn_step(struct refined *refined, double factor); /* by a whole factor */
#define CELLS_KNOB(order) ((struct knob){"cells", 2, order, turn_cells})
#define STEP_KNOB(order) ((struct knob){"step", 2, order, turn_step})

struct knobs {
    int count;
    struct knob list[MAX_KNOBS];
};

/* How many times finer than the case's own each knob is turned. A 0 leaves it as it is. */
struct resolution {
    double factors[MAX_KNOBS];
};

/* An output's relative errors at the case's resolution; NaN where there is nothing to measure. */
struct error_budget {
    double errors[MAX_KNOBS], total;
    double order; /* of the first knob's error, if that is noise */
};

struct demand {
    struct error_budget budget;
    double tolerance;
};

/* ---- Snapshots ---- */

enum dimension {
    NUMBERS,
    LENGTHS,
    VELOCITIES,
    MOMENTA,
    MASSES,
    CHARGES,
    NUMBERS_PER_AREA,
    FIELDS,
    PHASE_DENSITIES
};

/* A record of a species' particles, or else a mesh over the box. Its name is openPMD's, such as
 * "E/x", which every snapshot must have, or "f_electrons". Its values are on the host, in physical
 * units. */
struct named_array {
    const char *species, *name;
    enum dimension dimension;
    int64_t count;
    const double *values; /* without them, all have the constant */
    double constant;
    const char *same_as;    /* if set, an earlier record has the same values and unit */
    double spacing;         /* of a mesh's points */
    struct bins velocities; /* of a mesh over phase space, which has those at each of its points */
};

struct snapshot_writer {
    void (*put)(const struct snapshot_writer *, const struct named_array *);
};

/* ---- The solver ---- */

struct solver {
    const char *name;
    const struct key *keys; /* into its options, a struct that begins with a discretisation */
    const char *size_name,
        *size_key; /* one word for what a member consists of, and the key for that */

    /* Checks its keys, where those that it needs are sound, and then settles. */
    void (*check)(struct reader *, const struct problem *);
    /* Fills the discretisation, and whatever else of its options follows from the resolution. */
    void (*settle)(const struct problem *);
    /* Optional: warns where the resolution does not suit the scales of a valid plasma. */
    void (*warn)(struct reader *, const struct problem *);

    struct knobs (*knobs)(const struct problem *);
    /* Optional: adds the cheapest resolution that should meet the demands to the report, as
     * `recommended` and as text. Returns false, and adds nothing, if none is within reach. */
    bool (*recommend)(const struct problem *, const struct demand *, int count, picrom_report *);

    /* Optional: divides the rows of the states among the processes, or fails if it `must`. */
    void (*divide)(const struct problem *, bool must);
    /* Optional: gives the back end what all members share. The arena may be planning. */
    void (*prepare)(struct arena *, const struct problem *);

    size_t batch_size;
    /* Allocates from the batch's arena and, if that is ready, puts the members at time 0. */
    void (*start)(struct batch *);
    void (*advance)(struct batch *, int64_t step, int64_t steps);
    /* Optional: advances by 2 to `max_intervals` output periods at once. The batch is then observed
     * at each of them in turn, and nothing else may be asked of it before the last. */
    void (*run_ahead)(struct batch *, int64_t step, int64_t intervals);
    /* Calls diagnose() for each member. */
    void (*observe)(struct batch *, int64_t step, struct matrix table);

    /* Optional: warns of what it has observed. All processes call it, with the problem and the
     * diagnostics of all their members. */
    void (*review)(const struct batch *, const struct problem *, struct matrix table);

    /* These two are of a member of a batch that has just been observed, and fill the host's memory
     * as `struct member_view` says. */
    void (*field)(struct batch *, int64_t member, double *values);
    void (*distributions)(struct batch *, int64_t member, struct bins, double *values);
    /* Fills a matrix of the back end's. */
    void (*state)(struct batch *, int64_t step, int64_t member, struct matrix out);

    /* Saves or loads all that a resumed run needs. `members` places the batch among those of all
     * processes, and may have a count of 0. */
    void (*exchange)(struct batch *, struct share members, struct archive *);
    /* Hands the writer the arrays of a member's snapshot, from a state in the back end, which any
     * model may give. For room, it opens an arena of its own. */
    void (*snapshot)(const struct problem *, int64_t member, struct matrix state,
                     const struct snapshot_writer *);
    /* Only for a solver whose states are the x and v of particles: how much each stands for. */
    void (*weights)(const struct problem *, int64_t member, double *weights);
};

static inline const struct solver *solver_of(const struct problem *problem)
{
    return problem->discretisation->solver;
}

/* The problem with a copy of its solver's options, which it may change. */
struct problem problem_copy(const struct problem *problem, union options *copy);

/* The problem, which must have its whole ensemble, at another resolution with the same output
 * times. It is neither divided nor prepared. */
void problem_refine(const struct problem *problem, struct resolution resolution,
                    struct refined *out);

/* Lets the processes divide the members or the states, for work on `at_once` members at a time.
 * With 0, they must divide the states. */
void problem_divide(const struct problem *problem, int64_t at_once);

/* Sets up what all members share. The problem must have its whole ensemble, and be divided. */
void problem_prepare(struct arena *arena, struct problem *problem);

/* About a gigabyte of members fills any device; more at once would gain nothing. */
int64_t filling_members(const struct problem *problem);

#endif
