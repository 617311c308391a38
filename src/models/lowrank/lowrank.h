/* The paper's dynamical low-rank model (rom, its equation 4.1), and the hyper-reduced form of that
 * (hrom, its equation 6.8). */
#ifndef PICROM_LOWRANK_H
#define PICROM_LOWRANK_H

#include "eim.h"
#include "method.h"

/* Up to this many members, hrom's diagnostics reconstruct every member's particles. With more, the
 * members' fields are fitted from the samples' fields. */
enum { REBUILT_MEMBERS = 256 };

extern const struct model_type lowrank_type;

const struct state *lowrank_state(const struct model *model);
/* The model's EIM, or NULL if it uses none. */
const struct eim *lowrank_eim(const struct model *model);

/* The `summarise` function of both a single low-rank model and a grouped one. */
void lowrank_summarise(const struct model *model, picrom_report *report, struct text *notes);

#endif
