/* Measures a model's real error on held-out members. These are either a few that are solved in full
 * beside the model, or those that a trained model solved to test its fit. */
#ifndef PICROM_VERIFIER_H
#define PICROM_VERIFIER_H

#include "accuracy/errors/measured.h"

/* Starts as zeros, and then has no members. */
struct verifier {
    struct arena arena;
    int64_t *members;
    struct errors errors;
    struct model *full;     /* of those members, while it runs beside the model */
    struct problem problem; /* of the whole ensemble */
    struct measured_errors measured;
    struct portrayer portrayer;
    struct matrix table, portraits;
    struct matrix total, mean;    /* of the members' states, and of the whole ensemble's */
    double seconds, full_seconds; /* in all, and of the full model alone */
    const struct tolerance *lost; /* one that can no longer be met, or NULL */
};

/* Chooses up to `count` members that the model does not follow in full, and loads them. `table` is
 * room for the model's diagnostics. */
void verifier_start(struct verifier *verifier, struct model *model, struct matrix table,
                    int64_t count);
struct footprint verifier_footprint(const struct problem *problem, int64_t count);
void verifier_visit(struct verifier *verifier, const struct output_event *event);
/* Measures the predictions, in place of any earlier ones. Returns whether they confirm that the
 * model meets its tolerance. */
bool verifier_judge(struct verifier *verifier, const struct model *model,
                    const struct predictions *predictions);
/* Sets `lost` if the times so far show it, and then ends the measured errors at the model's step.
 */
void verifier_weigh_hope(struct verifier *verifier, const struct model *model);
void verifier_exchange(struct verifier *verifier, const struct model *model,
                       struct archive *archive);
/* Frees the full model, and keeps the errors. */
void verifier_finish(struct verifier *verifier);

#endif
