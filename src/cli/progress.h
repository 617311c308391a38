/* Progress on stderr: a bar on a terminal, and an occasional line otherwise. */
#ifndef PICROM_PROGRESS_H
#define PICROM_PROGRESS_H

#include <stdbool.h>

/* Starts as zeros. */
struct progress {
    char phase[80];
    double began, shown;
    bool bar_is_up;
};

/* A picrom_progress, with a struct progress as its user data. */
int progress_show(void *user, const char *phase, double fraction);
void progress_clear(struct progress *progress);

#endif
