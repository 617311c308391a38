/* The search for a resolution that meets some tolerances against the Vlasov equation.
 *
 * A resolution has dials: each species' size, the cells and the steps. A dial's error is estimated
 * from what its next rung changes, and the errors of all dials are added. The search turns the dial
 * that has the largest error up a rung, until that sum is within the tolerance. */
#ifndef PICROM_SEARCH_H
#define PICROM_SEARCH_H

#include "accuracy/errors/measured.h"
#include "keys/tolerance.h"
#include "solvers/solver.h"

enum { MAX_PROBES = 12, MAX_AIMS = MAX_TOLERANCES + MAX_QUANTITIES };
enum { CELLS_DIAL = MAX_SPECIES, STEPS_DIAL, DIALS };

#define QUIET_SECONDS 0.3 /* for which attempts go untold */

/* An output, and the error to which the search is to bring it. */
struct aim {
    int64_t output;
    double error;
};

/* The members' outputs at one resolution. */
struct probe_outputs {
    struct outputs outputs;
    double complex roots[MAX_PROBES];
};

/* It points into itself, so it must not be moved. */
struct search {
    /* These are the caller's. The problem has its whole ensemble, and no other processes. */
    const struct problem *problem;
    int64_t count, members[MAX_PROBES];
    struct resolution resolution; /* the first, and afterwards the one that was found */
    struct open_parts open;
    bool is_frozen; /* the resolution is only measured, just as when it was found */
    int aim_count;
    struct aim aims[MAX_AIMS]; /* the most important first */
    /* If set, the search is for a reference, and each aim is a share of this attempt's error. */
    const struct probe_outputs *judged;
    /* The most work, in pushes. It includes what so many solves cost more at the resolution that is
     * found than at the first. One measurement is made in any case, up to the second limit. */
    double budget, later_solves, first_budget;
    double memory;       /* bytes for one attempt */
    const char *purpose; /* which its progress names */

    /* These are the results. */
    bool is_measured;
    bool is_cut_short; /* by the budget or the memory */
    double spent;      /* pushes */
    struct probe_outputs found;

    struct arena arena;
    struct ensemble probes;
    struct probe_outputs finer[DIALS];
    bool is_fresh[DIALS]; /* its finer attempt is of the present resolution */
    double errors[DIALS][MAX_AIMS];
    double hidden[DIALS];     /* an error of the waves that the next rung does not show */
    double stale_work[DIALS]; /* of a member, when the dial was last measured */
    double first_work, told;
};

struct probe_outputs probe_outputs_create(struct arena *arena, const struct problem *problem,
                                          int64_t members);

/* The search's resolution, with its open parts at their coarsest for its members. */
struct resolution search_coarsest(const struct search *search);

/* The next rung of every dial. */
struct resolution search_all_turned(const struct search *search, struct resolution resolution);

/* Its failures go to the problem's back end. It needs releasing in any case. */
void search_run(struct search *search);
void search_release(struct search *search);

/* ---- For a search that is measured ---- */

/* The error of a column or a quantity at the resolution that was found. */
struct output_error search_error(const struct search *search, int64_t output);

/* How far the judged attempt is from that resolution's. */
struct output_error search_distance(const struct search *search, int64_t output);

/* How far that resolution's outputs are from better ones. */
struct output_error search_change(const struct search *search, const struct probe_outputs *better,
                                  int64_t output);

/* The last output time up to which a column's error is within the tolerance. */
double search_holds_until(const struct search *search, int64_t column, double tolerance);

/* The name of the knob that has the largest error in an aim, if that knob is not open; else NULL.
 */
const char *search_fixed_limit(const struct search *search, int aim);

/* The work of the search, in solves of each of its members at that resolution. */
double search_solves(const struct search *search);

/* Roughly, the budget with which every aim would be met. */
double search_needed_budget(const struct search *search);

#endif
