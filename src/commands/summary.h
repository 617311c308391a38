/* What summary.json and the printed summary say of a run. */
#ifndef PICROM_SUMMARY_H
#define PICROM_SUMMARY_H

#include "accuracy/comparison.h"
#include "observers/observers.h"

/* Finishes a solved run, and adds its model, its seconds, its verified errors and what its
 * observers have to say. */
void finish_and_summarise(struct run *run, picrom_report *report);

/* Adds the error of each output to that section, and if it `warns`, names the large ones. */
void summarise_outputs(const struct run *run, const struct measured_errors *measured,
                       const char *section, bool warns, picrom_report *report);

/* Adds the seconds in all, the outputs that are left empty, and whether the tolerance is met: by
 * all members of a comparison, or if that is NULL by the held-out ones. */
void summarise_verdict(const struct run *run, const struct comparison *comparison,
                       picrom_report *report);

#endif
