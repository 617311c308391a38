/* The model auto. stored_solves.c keeps its full solves, training.c chooses them, and auto.c gives
 * every member its results. */
#ifndef PICROM_AUTO_H
#define PICROM_AUTO_H

#include "fitting/refinement.h"
#include "solves.h"

/* Nobody minds work of so many nominal seconds. */
#define CHEAP_SECONDS 3.0

struct auto_options {
    int64_t held_out; /* at the least */
    bool wants_fit;   /* the case states its held-out members, so a fit is given up late */
    bool solves_all;  /* which is plain from the start */
};

struct auto_model {
    struct solves solves;
    const struct training *training;
    /* After its curves, a solve's record has any wide diagnostics, and then some rows of its final
     * state. */
    struct surrogate surrogate;
    /* These fits only give weights to the solves: in the state, and in each wide diagnostic. */
    struct fit state_fit, wide_fits[MAX_WIDE];
    int64_t known; /* records that are whole; a checkpoint may have brought more than the solves */
    int64_t *stored; /* their members */
    int64_t
        inherited; /* the first ones, which were made for other goals; training starts from them */
    bool has_strayed; /* from the path of the stored solves */
    int64_t measured; /* solves that have their points and quantities */
    struct matrix state, host_state;
    uint64_t draws;
    double fit_work; /* so far, in pushes */
    bool is_out_of_budget;
    int64_t repeats;              /* solves that were made again for snapshots */
    struct prediction prediction; /* which has no fits if none was confirmed */
    double *room;                 /* two doubles for each node */
};

static inline struct auto_options options_of(const struct auto_model *a)
{
    return *(const struct auto_options *)&a->solves.model.traits->options;
}

/* ---- stored_solves.c ---- */

int64_t slot_count(const struct problem *problem);

/* Where the wide diagnostics of an output time begin in a record; past the last, the state does. */
int64_t wide_row(const struct problem *problem, int64_t slot);
int64_t record_size(const struct problem *problem);

/* Forgets all solves but the inherited ones. */
void records_restart(struct auto_model *a);
/* Gives every solve its record. Returns false instead if a resumed run has strayed. */
bool records_fill(struct auto_model *a);
/* Takes the stored solves that a looser tolerance did not need, since their results are exact. */
void records_use_all(struct auto_model *a);
/* Solves in full the members whose snapshots are wanted, for a second time if need be. */
void records_take_snapshots(struct auto_model *a, const struct number_list *wanted);
void records_exchange(struct model *model, struct archive *archive);

/* ---- training.c ---- */

/* Adds solves until held-out members confirm the surrogate, or until all members are solved. */
void auto_train(struct auto_model *a);

bool fits_cost_too_much(const struct auto_model *a);

/* ---- weighing.c ---- */

void auto_fit_weighings(struct auto_model *a);
/* Blends the wide diagnostics of an output time at a point. `weights` has room for each node's,
 * twice. */
void auto_blend(const struct auto_model *a, const double *point, int64_t slot, double *weights,
                double *values);

#endif
