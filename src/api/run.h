/* The commands that solve a case and write its folder. */
#ifndef PICROM_RUN_H
#define PICROM_RUN_H

#include "session.h"

/* The peak memory of `picrom run`. */
struct footprint run_footprint(struct session *session);

#endif
