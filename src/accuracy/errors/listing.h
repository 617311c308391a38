/* What a summary says of each output's error, and which outputs are too wrong to be written. */
#ifndef PICROM_LISTING_H
#define PICROM_LISTING_H

#include "base/report.h"
#include "measured.h"
#include "outputs/omissions.h"

/* The reasons for `struct omissions`, of the outputs that are off by over 10% and that the case
 * does not name in its tolerance. The caller deletes them. */
cJSON *gross_errors(const struct measured_errors *measured, const struct tolerances *tolerances);
/* Adds the outputs that have those gross errors from the resolution, and no tolerance. */
void omit_unresolved(struct omissions *omissions, const struct problem *problem,
                     const struct output_error *errors, const struct tolerances *tolerances);

/* Adds to such reasons the outputs that have these gross errors. */
void add_gross_errors(cJSON *reasons, const struct problem *problem, const double *errors,
                      const struct tolerances *tolerances);

/* Adds to those the quantities whose error the measured errors could not measure. */
void add_unmeasured(cJSON *reasons, const struct measured_errors *measured,
                    const struct tolerances *tolerances);
/* Adds the key left_empty to the summary, and a line to the text if anything is. */
void report_omissions(const struct omissions *omissions, picrom_report *report);

/* The errors go to that section of the summary, and to the text. */
struct listing_style {
    const char *section;
    /* If given, it names the large errors of outputs that have no tolerance of their own. */
    struct text *warnings;
    const struct tolerances *tolerances;
    const char *remedy;
    /* If picrom chose the approximation, any output that is written can draw a warning. If the case
     * fixed it, this is NULL, and only the field energy and the quantities can. */
    const struct omissions *omissions;
};

void list_errors(const struct measured_errors *measured, struct listing_style style,
                 picrom_report *report);
/* Lists each column's and quantity's error against the Vlasov equation. */
void list_total_errors(const struct problem *problem, const double *errors, picrom_report *report);

/* Warns if a stated resolution has gross errors in the field energy or in a quantity. */
void warn_of_resolution(const struct problem *problem, const struct output_error *errors,
                        struct text *warnings);

/* The like for a stored surrogate: `errors` has each output's as its run measured it, and the
 * measured tells which of the held-out members have each quantity. */
void list_stored_errors(const struct measured_errors *measured, const double *errors,
                        struct listing_style style, picrom_report *report);

#endif
