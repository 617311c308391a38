/* The model auto. records.c keeps its full solves, training.c chooses them, and auto.c gives every
 * member its results. */
#ifndef PICROM_AUTO_H
#define PICROM_AUTO_H

#include "fitting/refinement.h"
#include "solves.h"

/* The fits that only give weights to the solves: of the particles, and of each part of a portrait.
 */
enum {
    STATE_FIT,
    FIELD_FIT,
    FIRST_DISTRIBUTION_FIT,
    WEIGHING_FITS = FIRST_DISTRIBUTION_FIT + MAX_SPECIES
};

struct auto_model {
    struct solves solves;
    const struct trainer *trainer;
    /* After its curves, a record has any portraits, and then the final x and v of some particles.
     */
    struct surrogate surrogate;
    struct fit weighing[WEIGHING_FITS];
    int64_t known; /* records that are whole; a checkpoint may have brought more than the solves */
    int64_t *stored; /* their members */
    int64_t
        inherited; /* the first ones, which were made for other goals; training starts from them */
    bool has_strayed; /* from the path of the stored solves */
    int64_t measured; /* solves that have their points and quantities */
    struct matrix pair, host_pair;
    struct portrayer portrayer;
    uint64_t draws;
    int64_t repeats; /* solves that were made again for snapshots */
    bool complete;   /* no fit was confirmed, so every member was solved */

    struct matrix points; /* of all members */
    int64_t *written;     /* the members that are predicted when the model is observed */
    struct matrix written_points;
    struct matrix curves; /* of those, at the output times from `first_time` on */
    int64_t first_time, time_count;
    double *room; /* two doubles for each node */
};

/* ---- records.c ---- */

int64_t slot_count(const struct schedule *schedule);
/* Where a step's value lies in a curve: the output times come first, and then the comparison times.
 */
int64_t slot_of(const struct schedule *schedule, int64_t step);
/* Where the portrait of an output time begins in a record; past the last, the particles do. */
int64_t portrait_row(const struct problem *problem, int64_t slot);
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

/* ---- weighing.c ---- */

void auto_fit_weighings(struct auto_model *a);
/* Blends the portrait of an output time at a point. `weights` has room for each node's, twice. */
void auto_blend(const struct auto_model *a, const double *point, int64_t slot, double *weights,
                double *portrait);

#endif
