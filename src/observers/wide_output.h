/* Has a model give the wide diagnostics of the field members, and stores them. */
#ifndef PICROM_WIDE_OUTPUT_H
#define PICROM_WIDE_OUTPUT_H

#include "models/model.h"
#include "store/formats/results.h"

struct wide_output {
    const struct problem *problem; /* of the whole ensemble */
    struct matrix values, room;    /* of a few members at a time */
};

/* It takes no memory if there are no field members. */
struct wide_output wide_output_create(struct arena *arena, const struct problem *problem);
/* Call this at each output time, which is that `row` of the results. */
void wide_output_add(const struct wide_output *output, struct model *model, struct results *results,
                     const struct omissions *omissions, int64_t row);

#endif
