/* Has a model make the portraits that the case asks for, and stores them. */
#ifndef PICROM_WIDE_OUTPUT_H
#define PICROM_WIDE_OUTPUT_H

#include "models/model.h"
#include "store/formats/results.h"

struct gallery {
    struct portrayer portrayer;
    struct matrix portraits, room; /* of a few members at a time */
};

/* It takes no memory if the case asks for no portraits. */
struct gallery gallery_create(struct arena *arena, const struct problem *problem);
/* Call this at each output time, which is that `row` of the results. */
void gallery_add(const struct gallery *gallery, struct model *model, struct results *results,
                 const struct settings *settings, const struct omissions *omissions, int64_t row);

#endif
