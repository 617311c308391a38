/* A model is a way to cover an ensemble with a solver. Failures are recorded in the problem's back
 * end. Code outside this folder calls the functions at the end, and never asks which model it has.
 */
#ifndef PICROM_MODEL_H
#define PICROM_MODEL_H

#include "accuracy/errors/accuracy.h"
#include "base/report.h"
#include "outputs/omissions.h"
#include "parallel/cost.h"
#include "prediction.h"
#include "solvers/solver.h"

/* The state that all models have. It is the first field of each model's own struct. */
struct model {
    const struct model_type *type;
    const struct model_traits *traits;
    struct problem problem;
    struct arena arena;
    int64_t step;
    int64_t max_intervals; /* of run_ahead(); 0 if this model cannot */
};

/* The current size and error indicator of a reduced model or a surrogate. */
struct history {
    int64_t initial_rank, rank, eim_particles;
    double indicator;
    int64_t full_solves;
    int64_t columns;    /* of its factors, if it has any */
    bool exact;         /* every member is solved in full */
    bool exact_samples; /* the results of those that it marks as samples are the full model's */
    bool fits_fields;   /* its field diagnostics come from a few members' fields */
};

/* Low-rank factors of this process's rows: each column of a member's state is the basis times that
 * member's row of the column's coefficients. */
struct factors {
    struct matrix basis, coefficients[MAX_STATE_COLUMNS];
};

/* The wall times of a time loop, and of setting its model up. */
struct loop_seconds {
    double setup, solve, output;
};

/* What a run offers to a model that learns from whole solves before it gives any member. */
struct training {
    const bool *written; /* the members whose rows are wanted when it is observed; NULL for all */
    struct matrix table; /* room for the diagnostics of any solves */
    struct loop_seconds *seconds;
    struct accuracy *accuracy;   /* for the errors of the members that it holds out */
    struct omissions *omissions; /* for what those show to be wrong */

    void *run;
    void (*snapshot)(void *run, struct model *full);
    /* These write a checkpoint, for which the model must be ready throughout: the first if its time
     * has come or the run is stopping, and the second in any case. That is NULL if none are kept.
     */
    void (*pause)(void *run, bool is_stopping);
    void (*save)(void *run);
};

/* All but `start` and `observe` may be NULL where the model has no use for them. */
struct model_type {
    size_t size;

    /* Allocates from the arena and, unless that is planning, sets up the initial state. */
    void (*start)(struct model *);
    void (*train)(struct model *, const struct training *);
    /* Advances the state; the caller updates `step`. */
    void (*advance)(struct model *, int64_t steps);
    /* Advances by at least 2 and at most `max_intervals` output periods at once. The caller then
     * moves `step` through them, and can only observe the model until it reaches the last. */
    void (*run_ahead)(struct model *, int64_t intervals);
    /* Fills a table of diagnostics, and never changes how the run goes on. */
    void (*observe)(struct model *, struct matrix table);
    /* Fills a member's wide diagnostics. The model must have been observed at its present step. */
    void (*wide)(struct model *, int64_t member, double *values);
    /* These write a member's state to a matrix of the back end's: the present one, and in a
     * comparison that of any time of comparison, once the model has reached its end. */
    void (*state)(struct model *, int64_t member, struct matrix out);
    void (*past_state)(struct model *, int64_t member, int64_t step, struct matrix out);
    /* Saves or loads everything that a resumed run needs, except `step`. */
    void (*exchange)(struct model *, struct archive *);
    /* Frees what the arena does not hold. */
    void (*release)(struct model *);

    struct history (*history)(const struct model *);
    /* Flags the members that the model solves in full, by their numbers in the whole ensemble. */
    void (*mark_samples)(const struct model *, bool *flags);
    /* Chooses up to `count` members to be solved beside it, and returns how many. It must be at its
     * start, and `table` is room for its diagnostics. */
    int64_t (*hold_out)(struct model *, struct matrix table, int64_t count, int64_t *members);
    /* Writes the low-rank factors into zeroed matrices on the host. */
    void (*factors)(struct model *, struct factors out);
    /* The model whose states are this one's snapshots at its present step, or NULL for none. */
    struct model *(*snapshot_source)(struct model *);
    const struct prediction *(*prediction)(const struct model *);
    /* Adds the rows of the traits' table for a time of comparison. */
    void (*tabulate)(const struct model *, struct text *rows);
    /* Adds its keys to the summary, and a phrase such as " at rank 3" to the text. Whole lines,
     * which are to follow that sentence, go to `notes`. */
    void (*summarise)(const struct model *, picrom_report *report, struct text *notes);
};

/* What is known of a model before it is created. */
struct model_traits {
    const char *name;
    const struct model_type *type;
    union options options;
    struct tolerances tolerances;
    double budget; /* in pushes */

    int64_t together;  /* the fewest members that it can take at a time */
    int64_t held_out;  /* members to be solved in full beside it, to measure its error */
    bool chosen;       /* picrom chooses the approximation, and leaves empty what that has wrong */
    bool gives_curves; /* it has a prediction, and so gives all its rows at once, and again if asked
                        */

    struct cost cost;
    int64_t solves_at_once; /* that processes can divide; 0 if they must divide the states */
    int64_t factor_columns; /* at most */
    double checkpoint_bytes;
    /* The most back-end bytes that `start` can take beyond the planned ones; may be NULL. */
    double (*largest_growth)(const struct problem *);

    /* If the cost is proportional to the number of members: the fewest that suffice to time it. */
    int64_t fewest_timed;
    int64_t cycle_steps; /* after which its work repeats */
    /* If set, this makes the first steps as costly as the usual ones of a whole run. */
    void (*make_typical)(struct model_traits *);
    const char *timing_note; /* what to say of a timing of the first steps, if anything */

    const char *table_name, *table_header; /* of a table of its own that a comparison writes */
    const char *remedy;                    /* for a missed tolerance; NULL if it has no error */
    const char *output_remedy;             /* for other outputs that are far off, if that differs */
    const char *resolution; /* what to raise if it has learned nothing about the parameters */
};

/* What a case says of its model. */
struct model_request {
    void *options; /* the struct of the model's keys */
    struct tolerances *tolerances;
    int64_t verified_members;
};

/* Each model has one, called NAME_model, and a row in case/catalogue.h. Its problem has no back end
 * yet, and its members no values. */
struct model_definition {
    const char *name;
    const struct key *keys; /* may be NULL; several models may share a table */
    /* Optional: checks its keys against the problem, and settles them and any default tolerance. */
    void (*check)(struct reader *, const struct problem *, struct model_request);
    /* Optional: refuses those of its keys that another model cannot pass over. */
    void (*pass_over)(struct reader *, const void *options);
    /* Completes traits that have their name, options and tolerances. */
    void (*describe)(const struct problem *, int64_t verified_members, struct model_traits *);
    const struct solver *only_solver; /* if it needs that one */
    double longest_step; /* that picrom may choose, in inverse plasma frequencies; 0 for any */
    /* If resuming fits the finished run anew: the tolerance of that fit by default. */
    double fit_tolerance;
};

/* ---- For the models themselves ---- */

/* Creates a model inside `outer`, for the given members. It only plans if `outer` does, and its
 * bytes count in the outer one's. Returns NULL on failure. */
struct model *model_nest(struct model *outer, const struct model_type *type,
                         struct ensemble members);

/* The default: one tolerance for the field energy and for each quantity. */
void tolerate_usual(struct tolerances *tolerances, const struct quantities *quantities,
                    double value);

/* The checks that every model but the full one needs. */
void check_approximation(struct reader *reader, const struct problem *problem);

/* For a model that is verified beside the run: its count of held-out members, a refusal of a
 * tolerance that none would check, and the usual choice of them. */
int64_t held_out_count(const struct problem *problem, int64_t verified_members,
                       const struct model_traits *traits);
void check_verified(struct reader *reader, struct model_request request);
int64_t hold_out_unsampled(struct model *model, struct matrix table, int64_t count,
                           int64_t *members);

/* ---- For those who use a model ---- */

/* The traits must outlive the model. NULL on failure. */
struct model *model_create(const struct model_traits *traits, const struct problem *problem);

/* The peak memory of such a model. */
struct footprint model_footprint(const struct model_traits *traits, const struct problem *problem);

/* Each fails with the reason if the model cannot serve: to be measured against the full one, or to
 * be advanced by the caller. `place` begins the message. */
bool model_can_be_compared(const struct model_traits *traits, const char *place,
                           picrom_error *error);
bool model_can_be_stepped(const struct model_traits *traits, const char *place,
                          picrom_error *error);

/* Call this before the model is advanced in a run. */
void model_train(struct model *model, const struct training *training);

void model_advance(struct model *model, int64_t steps);

/* Fails if a member is not finite. */
void model_observe(struct model *model, struct matrix table);

struct history model_history(const struct model *model);

/* Flags the members whose results are the full model's own. */
void model_mark_solved(const struct model *model, bool *flags);

struct model *model_snapshot_source(struct model *model);

/* NULL unless its traits say `gives_curves`. */
const struct prediction *model_prediction(const struct model *model);

/* Fills matrices on the host with the factors of all rows, in physical units. They have as many
 * columns as the model's history says. */
void model_factors(struct model *model, struct factors out);

void model_destroy(struct model *model);

#endif
