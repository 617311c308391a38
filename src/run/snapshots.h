/* snapshots/: particles and fields in openPMD 1.1, a series for each member, and a reduced model's
 * factors. */
#ifndef PICROM_SNAPSHOTS_H
#define PICROM_SNAPSHOTS_H

#include "io/files.h"
#include "models/model.h"

/* The names of the members' files start with `prefix`. */
void snapshots_write(const struct folder *folder, struct model *model, const char *prefix);

#define FULL_PREFIX "full_" /* of a comparison's full model */

/* Claims the names of all files that the run will write. */
void snapshots_claim(const struct folder *folder, const struct schedule *schedule,
                     bool with_factors);

/* For a run that resumes at `step` of a batch of members: warns of the snapshots that it has passed
 * without taking them, and gives those of version 0.1.0 their names in a series. */
void snapshots_catch_up(const struct folder *folder, const struct problem *problem,
                        struct share batch, int64_t step);

/* While one is written, and on the disk for all. */
struct footprint snapshots_footprint(const struct problem *problem, int64_t factor_columns);
double snapshots_size(const struct problem *problem, int64_t factor_columns);

#endif
