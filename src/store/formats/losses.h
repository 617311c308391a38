/* What a resumed run would take away from the finished run that it replaces. */
#ifndef PICROM_LOSSES_H
#define PICROM_LOSSES_H

#include "store/folder/folder.h"

/* Sets aside the finished results.h5 if the staged run, whose summary this is, leaves one of its
 * columns empty. Does the same for quantities.csv if a quantity is gone or has a new definition, or
 * the run is extended. */
void losses_set_aside(const struct folder *folder, const cJSON *summary);

#endif
