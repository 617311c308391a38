/* The surrogate of a finished run: the one that it stored, or one that is fitted to its results. */
#ifndef PICROM_PREDICTOR_H
#define PICROM_PREDICTOR_H

#include "accuracy/errors/listing.h"
#include "fitting/bands.h"
#include "fitting/surrogate.h"
#include "parallel/backends.h"
#include "store/folder/folder.h"

/* Starts as zeros, and must not be moved. Failures go to its back end. */
struct picrom_surrogate {
    struct backend *backend;
    struct surrogate surrogate;
    struct omissions omissions;
    struct band bands[MAX_PARAMETERS];
    char *case_text;   /* of the run */
    char *description; /* as JSON */
    bool fitted_now;
};

/* The listener hears of the fitting, and may be NULL. */
bool predictor_open(picrom_surrogate *predictor, const char *folder, int threads,
                    struct listener *listener, picrom_error *error);
/* The part of that which fits a folder without a surrogate. */
void predictor_fit(picrom_surrogate *predictor, const struct folder *folder);
/* The arguments are those of picrom_surrogate_predict(). */
void predictor_predict(const picrom_surrogate *predictor, const char *name, struct ensemble wanted,
                       double *values, double *errors, picrom_error *error);
void predictor_close(picrom_surrogate *predictor);

/* The measured errors of a surrogate's held-out solves, which is whole if the arena is still ready.
 * The errors of columns need the solves' `members`, and for those of quantities it may be NULL. */
struct measured_errors held_out_errors(const struct surrogate *surrogate,
                                       const struct problem *problem, const int64_t *members,
                                       struct arena *arena);

/* Fails unless the solves support all these members. `place` begins the message. */
bool predictor_supports(const picrom_surrogate *predictor, struct ensemble members,
                        const char *place, picrom_error *error);

/* What a surrogate's JSON and an evaluator's share. Of the curves, only the times count. */
void describe_outputs(const struct design *design, const struct columns *columns,
                      const struct quantities *quantities, struct curves times,
                      picrom_report *report);

#endif
