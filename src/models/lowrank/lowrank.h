/* The dynamical low-rank model (rom), and its hyper-reduced form (hrom). */
#ifndef PICROM_LOWRANK_H
#define PICROM_LOWRANK_H

#include "eim.h"
#include "models/model.h"

/* Up to this many members, hrom's diagnostics rebuild every one's particles. */
enum { REBUILT_MEMBERS = 256 };

extern const struct model_type lowrank_type;

const struct state *reduced_state(const struct model *model);
/* NULL if the model has none. */
const struct eim *reduced_eim(const struct model *model);

/* Serves groups of these models too. */
void lowrank_summarise(const struct model *model, picrom_report *report, struct text *notes);

#endif
