/* The commands that solve a case and write its folder. */
#ifndef PICROM_RUN_H
#define PICROM_RUN_H

#include "session.h"

/* Of `picrom run`, at their peaks. */
struct needs {
    struct footprint memory;
    double disk;
};

struct needs run_needs(struct session *session);

#endif
