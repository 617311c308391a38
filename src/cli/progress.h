/* Progress on stderr: a bar on a terminal, and an occasional line otherwise. */
#ifndef PICROM_PROGRESS_H
#define PICROM_PROGRESS_H

#include <stdbool.h>

/* Starts as zeros. */
struct progress {
    char phase[80];
    double began, shown;
    double start; /* the fraction at which the phase began, or resumed */
    bool bar_is_up;
};

void progress_show(struct progress *progress, const char *phase, double fraction);
void progress_clear(struct progress *progress);

#endif
