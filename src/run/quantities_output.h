/* The quantities of a run: their table, and what the summary says of them. */
#ifndef PICROM_QUANTITIES_OUTPUT_H
#define PICROM_QUANTITIES_OUTPUT_H

#include "context.h"
#include "fitting/surrogate.h"
#include "outputs/omissions.h"
#include "store/formats/store.h"

/* Counts of members: by the status of their rate, and then these. */
enum { DISAGREEING = RATE_STATUSES, APPROXIMATED, SURVEY_COUNTS };

struct survey {
    const struct quantities *quantities;
    const struct omissions *omissions; /* which the caller sets before the members are measured */
    struct matrix values;              /* members x quantities, also of those that are omitted */
    struct matrix errors; /* the like of a surrogate's own errors, if the caller allocates it */
    bool *solved;
    struct file file;
    struct findings {
        int64_t counts[SURVEY_COUNTS];
        /* The first member that disagrees with theory, or else the last one. */
        int64_t member;
        double complex root, error, theory;
    } findings;
    bool predicted; /* the members that were not solved have their values from a surrogate */
};

/* These do nothing if the case has no quantities. */
struct survey survey_create(struct arena *arena, const struct settings *settings);
void survey_mark_solved(const struct survey *survey, const struct model *model,
                        struct history history);
/* Measures every member from the results, and writes quantities.csv. The error bars count the
 * model's `rate_error`, unless that is NaN. */
void survey_take(struct survey *survey, struct context *context, const struct folder *folder,
                 const struct store *results, double complex rate_error);
/* Writes that table without values, for a run that has ended early. */
void survey_leave_empty(struct survey *survey, struct context *context,
                        const struct folder *folder);
/* Writes it from a surrogate, which fits each quantity itself. `solve_of` has each member's solve
 * in it, or -1; it is NULL if no member is solved. */
void survey_predict(struct survey *survey, struct context *context, const struct folder *folder,
                    const struct surrogate *surrogate, const int *solve_of);
void survey_summarise(const struct survey *survey, struct context *context, picrom_report *report);

#endif
