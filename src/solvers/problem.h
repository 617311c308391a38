/* What every solver and every model starts from. */
#ifndef PICROM_PROBLEM_H
#define PICROM_PROBLEM_H

#include "base/text.h"
#include "parallel/communicator.h"
#include "plasma/dielectric.h"
#include "plasma/plasma.h"
#include "plasma/schedule.h"

enum { MAX_DIAGNOSTICS = 32, MAX_MODES = 1024 };

/* The columns of a run. */
struct columns {
    int64_t modes;   /* harmonics of the field */
    int64_t species; /* those with a kinetic energy of their own; 0 if there is only one */
    char names[MAX_SPECIES][LONGEST_SPECIES_NAME + 1];
    int count, diagnostics[MAX_DIAGNOSTICS]; /* their rows in the table of diagnostics, in order */
};

enum { MAX_QUANTITIES = 32 };

/* A surrogate stores these numbers. The built-in quantities are the five from TAKE_GROWTH_RATE on.
 * Their rate and frequency are one fit, which has columns of its own. */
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
    TAKE_DRIFT,
    TAKE_OWN_RATE,
    TAKE_OWN_FREQUENCY,
    TAKE_FORMULA
};
#define TAKE_WORDS \
    "auto|mean|min|max|last|time_of_max|growth_rate|frequency|first_peak|time_of_first_peak"
#define BUILT_IN_WORDS "growth_rate|frequency|saturation_energy|saturation_time|energy_drift"

struct quantity {
    char name[NAME_SIZE], of[NAME_SIZE], text[LONGEST_FORMULA + 1]; /* the last is its formula's */
    int64_t take;
    double from, to; /* `to` is negative for the end of the run */
    /* What follows from those keys. */
    int64_t column, operation;
    struct formula *formula;
    /* The formula's variables: a parameter, or MAX_PARAMETERS plus the place of an earlier
     * quantity. */
    int input_count, inputs[MAX_PARAMETERS];
};

static inline bool is_main_fit(const struct quantity *q)
{
    return q->operation == TAKE_GROWTH_RATE || q->operation == TAKE_FREQUENCY;
}
static inline bool is_own_fit(const struct quantity *q)
{
    return q->operation == TAKE_OWN_RATE || q->operation == TAKE_OWN_FREQUENCY;
}
static inline bool is_fit(const struct quantity *q) { return is_main_fit(q) || is_own_fit(q); }
static inline bool is_peak(const struct quantity *q)
{
    return q->operation == TAKE_PEAK || q->operation == TAKE_TIME_OF_PEAK;
}

struct quantities {
    struct quantity list[MAX_QUANTITIES];
    int count;
    bool has_rate; /* one of them is the growth rate or the frequency */
    /* The one fit behind both of those, which the report makes too. */
    int64_t mode;
    double from, to;
};

/* The fits that each member needs, at most. */
static inline int fit_count(const struct quantities *all)
{
    int count = all->has_rate;
    for (int k = 0; k < all->count; k++) count += is_own_fit(&all->list[k]);
    return count;
}

/* Equal parts of a range of velocities. The two at the ends take all beyond them. */
struct bins {
    int64_t count;
    double low, high;
};

/* The field members, whose wide diagnostics are kept at every output time. */
struct field_output {
    struct number_list members;
    struct bins bins;
};

static inline bool has_field_members(const struct field_output *f)
{
    return f->members.all || f->members.count;
}

/* How many of the ensemble's members those are, and the k-th of them, in rising order. */
static inline int64_t field_member_count(const struct field_output *f, int64_t members)
{
    return f->members.all ? members : f->members.count;
}
static inline int64_t field_member(const struct field_output *f, int64_t k)
{
    return f->members.all ? k : (int64_t)f->members.value[k];
}

enum { MAX_STATE_COLUMNS = 2 };

/* What others may know of a solver at one resolution. It is the first field of the solver's own
 * options, and its `settle` fills it. */
struct discretisation {
    const struct solver *solver;
    /* A member's state is a matrix. Models blend states, and compare them after multiplying each by
     * its member's cell width. Processes may divide the rows. */
    struct share rows;
    int64_t columns;
    int64_t size;         /* of a member, in what the solver's `size_name` says */
    int64_t field_points; /* at which the field is given: the middles of equal parts of the box */
    /* Of each species, whichever it consists of. */
    int64_t particles[MAX_SPECIES], velocities[MAX_SPECIES];
    bool is_independent; /* each member has random numbers of its own */

    /* For one member. Work is counted in pushes, each of which takes a core about 1.5 ns. */
    double step_work, start_work, observing_work;
    double checkpoint_bytes, snapshot_bytes;
    struct numerical_errors errors;
};

/* A view: it owns nothing, and a copy may have other members. */
struct problem {
    const struct plasma *plasma;
    const struct schedule *schedule;
    const struct columns *columns;
    const struct quantities *quantities;
    const struct field_output *fields;
    struct discretisation *discretisation;
    struct ensemble ensemble;
    bool is_chosen; /* picrom chooses some of its resolution */
    bool comparing; /* the run is compared with the full model, and so ends with a snapshot */

    struct backend *backend;
    struct communicator *comm; /* NULL if this process is alone */
    struct text *warnings;     /* a line each */
    const char *source;        /* the name of the case, for messages */
    double host_limit;         /* bytes that the host may use */
    double spare_bytes;        /* that the back end may use beyond what was planned */
    int64_t batch;             /* the most members to solve in full at once */
    const double
        *wavenumbers; /* of all members if a formula gives them, which threads cannot share */
};

static inline double cell_width(const struct problem *problem, int64_t member)
{
    const struct box *box = &problem->plasma->box;
    if (!problem->wavenumbers) return box_cell_width(box, problem->ensemble, member);
    return 2 * M_PI * (double)box->periods /
           problem->wavenumbers[ensemble_number(problem->ensemble, member)] / (double)box->cells;
}

static inline double box_length(const struct problem *problem, int64_t member)
{
    return (double)problem->plasma->box.cells * cell_width(problem, member);
}

/* The problem of those members. */
static inline struct problem problem_with(const struct problem *problem, struct ensemble members)
{
    struct problem part = *problem;
    part.ensemble = members;
    return part;
}

/* Tells the caller of progress, on all processes at once. Returns whether to go on. */
bool progress_goes_on(const struct problem *problem, const char *phase, double fraction);

/* ---- States ---- */

static inline bool divides_states(const struct problem *problem)
{
    return problem->discretisation->rows.count < problem->discretisation->rows.total;
}

/* A matrix of the back end's, with this process's rows of a state. */
struct matrix state_matrix(struct arena *arena, const struct problem *problem, int64_t columns);

/* Completes a host matrix that has all rows of a state, after each process has filled in its own.
 */
void join_states(const struct problem *problem, struct matrix host);

/* Downloads this process's rows of `m` into `host`, and gathers those of the other processes. */
void download_states(const struct problem *problem, struct matrix host, struct matrix m);

#endif
