/* snapshots/: particles and fields in openPMD 1.1, a series for each member, and a reduced model's
 * factors. */
#ifndef PICROM_SNAPSHOTS_H
#define PICROM_SNAPSHOTS_H

#include "models/model.h"
#include "store/folder/files.h"

/* Writes the snapshots of the model's present step. The members' file names start with `prefix`. */
void snapshots_write(const struct folder *folder, struct model *model, const char *prefix);
/* The part of that for a model that has factors. */
void snapshots_write_factors(const struct folder *folder, struct model *model);

#define FULL_PREFIX "full_" /* of a comparison's full model */

/* Checks with folder_claim() that every snapshot file of the run may be written. */
void snapshots_claim(const struct folder *folder, const struct schedule *schedule,
                     bool with_factors);

/* For a run that resumes at `step` of a batch of members: warns of snapshot times that it has
 * passed without storing them. */
void snapshots_catch_up(const struct folder *folder, const struct problem *problem,
                        struct share batch, int64_t step);

/* The memory that writing one snapshot takes, and the disk space for all of them. */
struct footprint snapshots_footprint(const struct problem *problem, int64_t factor_columns);
double snapshots_size(const struct problem *problem, int64_t factor_columns);

#endif
