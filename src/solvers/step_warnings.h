/* Warns where the step does not resolve the plasma or its drive. */
#ifndef PICROM_STEP_WARNINGS_H
#define PICROM_STEP_WARNINGS_H

#include "solver.h"

/* The angles that a solver can take in one step: of a plasma oscillation, and of a drive. */
struct step_limits {
    double oscillation, drive;
    double wavelengths; /* that a beam may cross */
};

void warn_of_step(struct reader *reader, const struct problem *problem, struct step_limits limits);

#endif
