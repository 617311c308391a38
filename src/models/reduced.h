/* The dynamical low-rank model (rom), and its hyper-reduced form (hrom). */
#ifndef PICROM_REDUCED_H
#define PICROM_REDUCED_H

#include "model.h"
#include "reduce/eim.h"

extern const struct model_type rom_type, hrom_type;

const struct state *reduced_state(const struct model *model);
/* NULL if the model has none. */
const struct eim *reduced_eim(const struct model *model);
/* Whether the field diagnostics come from the samples' fit rather than from every member. */
bool reduced_fits_fields(const struct model *model);

/* The members that its indicator solves in full. */
int64_t reduced_full_solves(const struct model *model);

/* A row of history.csv. */
struct history {
    int64_t rank, eim_particles;
    double indicator;
};

struct history reduced_history(const struct model *model);

#endif
