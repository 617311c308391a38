#include "norm.h"

/* A member whose norm is below this share of its misfit has no values but for rounding. */
#define NO_NORM 1e-20

/* A field below this share of one that held the plasma's whole energy may be mere rounding. */
#define NO_FIELD 1e-11
/* So may this share of the thermal momentum. */
#define NO_FLOW 1e-9
/* The held-out members' mean square error must lie this many standard errors below the square of
 * the tolerance. */
#define CONFIDENCE 3.0
/* The root mean square error of the fewest that may confirm it must also stay this share under the
 * tolerance, however alike their errors are, since they may have missed the worst members. More
 * members miss less. */
#define MARGIN 0.2

struct column_scales column_scales_of(const struct problem *problem, int64_t member)
{
    const double length = box_length(problem, member);
    struct column_scales scales = {problem->columns, .length = length};
    for (int k = 0; k < problem->plasma->species_count; k++) {
        const struct species *species = &problem->plasma->species[k];
        scales.masses[k] = length * expression_of(species->mass, problem->ensemble, member) *
                           expression_of(species->density, problem->ensemble, member);
    }
    return scales;
}

/* Each species' mass times its root mean square velocity. That includes any drift, so cold beams
 * have a scale too. */
static double thermal_momentum(const struct column_scales *scales, struct matrix row)
{
    double sum = 0;
    for (int64_t k = 0; k < max64(1, scales->columns->species); k++)
        sum += sqrt(2 * scales->masses[k] * AT(row, 0, kinetic_energy_of(scales->columns, k)));
    return sum;
}

double least_size(const struct column_scales *scales, int64_t column, struct matrix wanted)
{
    const double energy = NO_FIELD * NO_FIELD * AT(wanted, 0, TOTAL_ENERGY);
    if (column == FIELD_ENERGY) return energy;
    if (column == MOMENTUM) return NO_FLOW * thermal_momentum(scales, wanted);
    const bool is_mode = column >= FIRST_MODE && column < FIRST_MODE + scales->columns->modes;
    return is_mode ? sqrt(energy / scales->length) : 0;
}

double column_size(const struct column_scales *scales, int64_t column, struct matrix wanted)
{
    if (column == MOMENTUM) return thermal_momentum(scales, wanted);
    const int64_t mode = mode_of_phase(scales->columns, column);
    const int64_t own = mode < 0 ? column : mode;
    return fmax(fabs(AT(wanted, 0, own)), least_size(scales, own, wanted));
}

double column_difference(const struct column_scales *scales, int64_t column, double got,
                         struct matrix wanted)
{
    const int64_t mode = mode_of_phase(scales->columns, column);
    const double difference = got - AT(wanted, 0, column);
    return mode < 0 ? difference : remainder(difference, 2 * M_PI) * AT(wanted, 0, mode);
}

void distance_add_column(struct distance *distance, const struct column_scales *scales,
                         int64_t column, double got, struct matrix wanted)
{
    distance->misfit += pow(column_difference(scales, column, got, wanted), 2);
    distance->norm += pow(column_size(scales, column, wanted), 2);
}

double member_error(struct distance d, double mean_norm)
{
    if (!(d.norm > NO_NORM * d.misfit))
        d.norm = mean_norm > NO_NORM * d.misfit ? mean_norm : d.misfit;
    return relative_error(d);
}

/* From the sum of the members' squared errors, and the sum of the squares of those. */
static double confident_bound(double sum, double sum_of_squares, int64_t members)
{
    const double count = (double)members, mean = sum / count,
                 scatter = fmax(0, sum_of_squares - count * mean * mean);
    const double share = 1 - MARGIN * sqrt(fmin(1, FEWEST_HELD_OUT / count));
    if (members < 2) return INFINITY;
    return fmax(sqrt(mean) / share, sqrt(mean + CONFIDENCE * sqrt(scatter / (count - 1) / count)));
}

struct ensemble_error over_members(const struct distance *each, int64_t count, bool pooled)
{
    struct ensemble_error all = {0};
    double mean_norm = 0, sum = 0, sum_of_squares = 0;
    for (int64_t k = 0; k < count; k++) mean_norm += each[k].norm / (double)count;
    for (int64_t k = 0; k < count; k++) {
        const struct distance own = {each[k].misfit, pooled ? mean_norm : each[k].norm};
        const double error = member_error(own, mean_norm);
        if (error > all.worst) all = (struct ensemble_error){.worst = error, .worst_member = k};
        sum += pow(error, 2);
        sum_of_squares += pow(error, 4);
    }
    all.error = count ? sqrt(sum / (double)count) : NAN;
    all.size = sqrt(mean_norm);
    all.bound = confident_bound(sum, sum_of_squares, count);
    return all;
}
