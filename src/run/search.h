/* The model auto: full solves are added until held-out members confirm a surrogate, or until all
 * members are solved. The choices depend on the solves alone, so a resumed search retraces its path
 * through the stored ones. */
#ifndef PICROM_SEARCH_H
#define PICROM_SEARCH_H

#include "models/surrogate/collocation.h"
#include "record.h"
#include "verify/errors.h"

struct search {
    struct record *record;
    bool comparing;
    int64_t batch;
    struct matrix table, pair, host_pair;
    struct solves solves;
    struct arena store;             /* of the records, which grow */
    int64_t known;                  /* solves that have their records */
    int64_t *stored;                /* their members */
    bool takes_snapshots, complete; /* the second: every member was solved */
    bool *taken;
    int64_t *held_out;
    uint64_t draws;
    struct errors errors;   /* over the last held-out members */
    struct arena trial;     /* of those errors */
    int64_t nodes, repeats; /* solves before those members, and made twice for snapshots */
    struct loop_seconds seconds;
};

void search_create(struct search *search, struct arena *arena, struct record *record, int64_t batch,
                   bool comparing);
/* Leaves the solves in the session's problem, for the replay. */
void search_run(struct search *search);
/* What was chosen, and why. */
void search_report(const struct search *search, picrom_report *report);
void search_release(struct search *search);

/* What a smooth response takes. */
int64_t search_usual_solves(const struct settings *settings);
/* Of their records. */
double search_usual_bytes(const struct settings *settings);

#endif
