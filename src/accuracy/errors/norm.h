/* The one norm in which picrom measures an error.
 *
 * A member's error is the root of its summed squared differences over its summed squared sizes, and
 * the ensemble's is the root mean square of the members'. An output's size is its own value, with
 * these exceptions. The momentum is often 0 by symmetry, so its size is the plasma's thermal
 * momentum. A phase means nothing where its mode vanishes, so it counts by that mode's amplitude.
 * A wave that only grows has the frequency 0, so a frequency's size is at least the growth rate.
 * No size is taken as less than what rounding, or the length of the run, lets one tell from 0.
 */
#ifndef PICROM_NORM_H
#define PICROM_NORM_H

#include "outputs/diagnostics.h"

#include <complex.h>

/* One member's sums of squares: of its differences from a reference, and of the reference's sizes.
 */
struct distance {
    double misfit, norm;
};

/* For an output whose size is its own value. */
static inline void distance_add(struct distance *distance, double got, double wanted, double weight)
{
    distance->misfit += weight * ((got - wanted) * (got - wanted));
    distance->norm += weight * (wanted * wanted);
}

/* What the sizes of one member's columns depend on, beside their values. */
struct column_scales {
    const struct columns *columns;
    double masses[MAX_SPECIES]; /* of each species in the whole box */
    double length;
};

struct column_scales column_scales_of(const struct problem *problem, int64_t member);

/* These three take the reference's diagnostics at one time, as the first row of `wanted`. */
double column_size(const struct column_scales *scales, int64_t column, struct matrix wanted);
double column_difference(const struct column_scales *scales, int64_t column, double got,
                         struct matrix wanted);
double least_size(const struct column_scales *scales, int64_t column, struct matrix wanted);

/* Adds the squares of both. */
void distance_add_column(struct distance *distance, const struct column_scales *scales,
                         int64_t column, double got, struct matrix wanted);

/* The size of the frequency of a root, which is the frequency plus i times the growth rate. */
static inline double frequency_size(double complex root)
{
    return fmax(fabs(creal(root)), fabs(cimag(root)));
}

/* The energy's drift is 0 in most plasmas, so its size is at least this. */
#define LEAST_DRIFT 0.01

/* Takes 0 / 0 as 0, so that matching a value of zero exactly counts as no error. */
static inline double ratio(double part, double whole) { return part == 0 ? 0 : part / whole; }
static inline double relative_error(struct distance d) { return sqrt(ratio(d.misfit, d.norm)); }

/* One member's relative error. If it has no size of its own, it is relative to the members' mean
 * norm, and if none has any, it is 100%. */
double member_error(struct distance distance, double mean_norm);

struct ensemble_error {
    double error; /* NaN if there are no members */
    double size;  /* the root mean square of the members' */
    double worst;
    int64_t worst_member;
    /* The lowest tolerance that the members confirm for the whole ensemble, if they are a random
     * sample of it. */
    double bound;
};

/* Fewer held-out members than this cannot confirm a tolerance. */
enum { FEWEST_HELD_OUT = 10 };

/* An output that may pass through 0 as the parameters vary, such as a growth rate, is `pooled`:
 * each member's error is then relative to the members' mean norm. */
struct ensemble_error over_members(const struct distance *each, int64_t count, bool pooled);

#endif
