/* What the time loop needs of a model. Failures are recorded in the problem's back end. */
#ifndef PICROM_MODEL_H
#define PICROM_MODEL_H

#include "base/report.h"
#include "models/lowrank/method.h"
#include "parallel/archive.h"
#include "solvers/pic/distributions.h"
#include "solvers/pic/moments.h"

/* The state that all models have. It is the first field of each model's own struct. */
struct model {
    const struct model_type *type;
    const struct method *method;
    struct problem problem;
    struct arena arena;
    struct observer observer;
    int64_t step;
    int64_t most_intervals; /* of run_ahead(); 0 if this model cannot */
};

/* The current size and error indicator of a reduced model or a surrogate. */
struct history {
    int64_t initial_rank, rank, eim_particles;
    double indicator;
    int64_t full_solves;
    int64_t columns;    /* of its factors */
    bool exact;         /* every member is solved in full */
    bool exact_samples; /* the results of those that it marks as samples are the full model's */
    bool fits_fields;   /* its field diagnostics come from a few members' fields */
};

/* The low-rank factors of this process's particles, in cell units: x = basis y^T, v = basis w^T. */
struct factors {
    struct matrix basis, y, w;
};

/* Reconstructs one member's x and v from back-end factors, into the two columns of `out`. */
void rebuild_member(struct backend *backend, struct factors factors, int64_t member,
                    struct matrix out);

/* A step at which diagnostics, a comparison or a snapshot is due. */
struct output_event {
    int64_t index; /* counts the events that have diagnostics */
    double time;
    bool output, comparison, snapshot; /* what is due */
    struct model *model;
    struct matrix diagnostics; /* without rows, if only a snapshot is due */
};

enum { MODELS_OWN, FULL_MODELS, SIDES };

/* The outputs of some members on each side, with a row for each. The curves are one column's output
 * times after another's. */
struct test {
    struct matrix curves[SIDES], quantities[SIDES];
};

/* A trained model's predictions beside the full solves, for members that it was not fitted to. */
struct predictions {
    const int64_t *members;
    struct test test;
    struct matrix states[SIDES]; /* a column for each member: the final x and v of some particles */
    /* Gives the k-th member's portrait at an output time, in a column for each side. */
    void (*portraits_at)(const struct predictions *, int64_t k, int64_t time,
                         struct matrix portraits);
    const struct model *model;
    double *room; /* for that function's own use */
};

typedef void visitor(void *context, const struct output_event *event);

/* What a run offers to a model that learns from whole solves. */
struct trainer {
    void *run;
    int64_t batch;       /* the most members to solve at once */
    const bool *written; /* the members whose rows are wanted when it is observed; NULL for all */
    int64_t filling;     /* the fewest that keep the back end busy */
    /* Solves the members in full from start to end, with snapshots if asked, and calls `visit` at
     * each output event. The visitor's context is the model that is being trained, which must be
     * ready for a checkpoint throughout. */
    void (*solve)(void *run, struct ensemble members, const char *phase, bool snapshots,
                  visitor *visit);
    /* Measures the errors of the predictions, and returns whether they confirm the tolerance. */
    bool (*judge)(void *run, const struct predictions *);
    /* Writes the last checkpoint. */
    void (*save)(void *run);
};

struct model_type {
    size_t size;
    /* Allocates from the arena and, unless that is planning, sets up the initial state. */
    void (*start)(struct model *);
    /* Advances the state; the caller updates `step`. It is NULL for a trained model, which has all
     * times at hand. */
    void (*advance)(struct model *, int64_t steps);
    /* Advances by at least 2 and at most `most_intervals` output periods at once; may be NULL. The
     * caller then moves `step` through them, and can only observe the model until it reaches the
     * last. */
    void (*run_ahead)(struct model *, int64_t intervals);
    /* Fills a table of diagnostics, and never changes how the run goes on. */
    void (*observe)(struct model *, struct matrix table);
    /* Writes one member's x and v, in cell units, to the two columns of a back-end matrix. */
    void (*particles)(struct model *, int64_t member, struct matrix out);
    /* Makes a member's portrait. The model must have been observed at its present step. */
    void (*portray)(struct model *, int64_t member, const struct portrayer *, double *portrait);
    /* Saves or loads everything that a resumed run needs, except `step`. */
    void (*exchange)(struct model *, struct archive *);
    /* Frees what the arena does not hold; may be NULL. */
    void (*release)(struct model *);

    /* The full model has none of the functions below. */
    struct history (*history)(const struct model *);
    /* Flags the members that the model solves in full, by their numbers in the whole ensemble. */
    void (*mark_samples)(const struct model *, bool *flags);
    /* Writes the low-rank factors into zeroed matrices on the host; may be NULL. */
    void (*factors)(struct model *, struct factors out);
    /* Adds its keys to the summary, and a phrase such as " at rank 3" to the text. Whole lines,
     * which are to follow that sentence, go to `notes`. */
    void (*summarise)(const struct model *, picrom_report *report, struct text *notes);
    /* If set, this must run before the model is advanced, and the model takes its own snapshots. */
    void (*train)(struct model *, const struct trainer *);
};

/* The work of a run, in pushes: a push is one particle's step in the full model. */
struct cost {
    double solves;           /* members that are solved in full */
    double bases, per_basis; /* reduced bases, and the pushes that a step of one is worth */
    double per_start;        /* to set up, beside loading the full solves */
    double per_value;        /* to find one column of one member at one output time, beside the full
                                solves' */
};

/* The properties of a model that are known before it is created. Code outside src/models relies on
 * these and on the type's functions, and never asks which model it has. */
struct model_traits {
    const char *name;
    const struct model_type *type;
    struct method method;
    bool exact; /* it is the full model: it has no error to measure, and takes members in batches */
    bool chosen;  /* picrom chooses the approximation, and leaves empty what that has wrong */
    bool replays; /* its `particles` works at any step, so a comparison need not keep its factors */
    struct cost cost;
    int64_t followed;   /* members that its error indicator solves */
    int64_t usual_rank; /* the rank at which a timing is typical of the whole run */
    /* If the cost is proportional to the number of members: the fewest that suffice to time it. */
    int64_t fewest_timed;
    int64_t solves_at_once; /* that processes can divide; 0 if they must divide the particles */
    int64_t factor_columns; /* at most */
    double checkpoint_bytes;
    /* The most back-end bytes that `start` can take beyond the planned ones; may be NULL. */
    double (*largest_growth)(const struct problem *);
    const char *remedy;     /* for a missed tolerance */
    const char *resolution; /* what to raise if it has learned nothing about the parameters */
};

/* Each model has such a function, and a row in MODELS of input/settings.h. The problem has no back
 * end yet, and its members no values. */
typedef struct model_traits model_description(const struct problem *, const struct method *);

/* The traits must outlive the model. NULL on failure. */
struct model *model_create(const struct model_traits *traits, const struct problem *problem);
/* The peak memory of such a model. */
struct footprint model_footprint(const struct model_traits *traits, const struct problem *problem);

/* Creates a model inside `outer`, for the given members. It only plans if `outer` does, and its
 * bytes count in the outer one's. Returns NULL on failure. */
struct model *model_nest(struct model *outer, const struct model_type *type,
                         struct ensemble members);
void model_advance(struct model *model, int64_t steps);
/* Fails if a member is not finite. */
void model_observe(struct model *model, struct matrix table);
/* Fills matrices on the host with the factors of all particles, in physical units. They have as
 * many columns as the model's history says. */
void model_factors(struct model *model, struct factors out);
void model_destroy(struct model *model);

#endif
