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

/* The parts of a problem that its resolution changes. It points into itself. */
struct refined {
    struct plasma plasma;
    struct schedule schedule;
    union options options;
    struct problem problem;
};

/* All that decides a solver's own error. */
struct resolution {
    int64_t sizes[MAX_SPECIES]; /* of each species, in particles or in velocities */
    int64_t cells, steps;
};

/* The parts of it that a case leaves to picrom. */
struct open_parts {
    bool sizes[MAX_SPECIES], cells, steps;
};

/* The parts of a resolution, as a study of convergence turns them. */
enum { SIZE_KNOB, CELLS_KNOB, STEP_KNOB, KNOBS };

struct knob {
    const char *name;
    double refinement; /* the factor by which a study of convergence turns it */
    /* The power of that factor by which the error falls. It is 0 for noise, whose order is
     * measured, and NaN if the knob cannot be turned for this plasma. Only the size may be either.
     */
    double order;
};

struct knobs {
    struct knob list[KNOBS];
};

/* The angles that a solver can take in one step: of a plasma oscillation, and of a drive. */
struct step_limits {
    double oscillation, drive;
    double wavelengths; /* that a beam may cross */
};

/* An output's relative errors at the case's resolution; NaN where there is nothing to measure. */
struct error_budget {
    double errors[KNOBS], total;
    double order; /* of the size's error, if that is noise */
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
    const char *size_name;  /* one word for what a member consists of */
    /* The keys for the size of all species, and for that of one. Both may be AUTO. */
    const char *size_key, *species_size_key;
    int64_t largest_size;
    struct step_limits step_limits;

    /* Checks its keys, where those that it needs are sound, and then settles. */
    void (*check)(struct reader *, const struct problem *);
    /* Fills the discretisation, and whatever else of its options follows from the resolution. */
    void (*settle)(const struct problem *);
    /* Optional: warns where the resolution does not suit the scales of a valid plasma. */
    void (*warn)(struct reader *, const struct problem *);

    /* These three look at the plasma, its scales and the problem's members, and not at its
     * resolution. The first is optional, and says whether the solver is a good choice. The others
     * give the coarsest resolution that misses no part of the plasma altogether. */
    bool (*suits)(const struct problem *);
    int64_t (*fewest_cells)(const struct problem *);
    int64_t (*smallest_size)(const struct problem *, int species);
    /* Optional: the cells of a case that states its sizes and its step. Such a case has then stated
     * its whole resolution. */
    int64_t (*usual_cells)(const struct problem *, int64_t smallest_size);

    /* Optional, if its velocities are points: the size at which those of the problem's first member
     * lie that far apart. */
    double (*size_for_spacing)(const struct problem *, int species, double spacing);

    /* Gives each species its size, and settles. */
    void (*resize)(const struct problem *, const int64_t *sizes);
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

/* Where a search for the resolution begins. Each wavelength gets the same whole number of cells. */
int64_t coarsest_cells(const struct problem *problem);
int64_t coarsest_size(const struct problem *problem, int species);

struct resolution resolution_of(const struct problem *problem);

/* The problem, which must have its whole ensemble, at another resolution with the same output
 * times. Its steps must be a multiple of the schedule's intervals. It is neither divided nor
 * prepared. */
void problem_refine(const struct problem *problem, struct resolution resolution,
                    struct refined *out);

/* Lets the processes divide the members or the states, for work on `at_once` members at a time.
 * With 0, they must divide the states. */
void problem_divide(const struct problem *problem, int64_t at_once);

/* Sets up what all members share. The problem must have its whole ensemble, and be divided. */
void problem_prepare(struct arena *arena, struct problem *problem);
/* The only part of that which is of the ensemble's own members, unless it has them. */
void problem_find_wavenumbers(struct arena *arena, struct problem *problem);

/* About a gigabyte of members fills any device; more at once would gain nothing. */
int64_t filling_members(const struct problem *problem);

#endif
