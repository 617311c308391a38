/* snapshots/: particles and fields in openPMD 1.1, a series for each member, and a reduced model's
 * factors. */
#ifndef PICROM_SNAPSHOTS_H
#define PICROM_SNAPSHOTS_H

#include "folder.h"
#include "models/model.h"

/* The names of the members' files start with `prefix`. */
void snapshots_write(const struct folder *folder, struct model *model, const char *prefix);

/* While one is written, and on the disk for all. */
struct footprint snapshots_footprint(const struct settings *settings);
double snapshots_size(const struct settings *settings);

#endif
