/* What a command checks of its folder before any work. */
#ifndef PICROM_CLAIM_H
#define PICROM_CLAIM_H

#include "output.h"

/* Opens the folder, and checks that every file of this command may be written. When resuming, it
 * reads the resume point and changes nothing yet. */
bool claim_folder(struct record *record, struct context *context);

#endif
