#include "plasma.h"

#include "shared/pic/loading.h"

double quantity_of(struct quantity quantity, struct ensemble ensemble, int64_t member)
{
    return quantity.kind == VARYING
               ? quantity.value * ensemble_value(ensemble, member, quantity.parameter)
               : quantity.value;
}

double grid_cell_width(const struct grid *grid, struct ensemble ensemble, int64_t member)
{
    return TWO_PI * (double)grid->periods / quantity_of(grid->wavenumber, ensemble, member) /
           (double)grid->cells;
}

double population_fractions(const struct population *p, struct ensemble ensemble, int64_t member)
{
    double sum = 0;
    for (int b = 0; b < p->beam_count; b++)
        sum += quantity_of(p->beams[b].fraction, ensemble, member);
    return sum;
}

void population_beams(const struct population *p, struct ensemble ensemble, int64_t member,
                      double width, struct maxwellian *beams)
{
    const double taken = population_fractions(p, ensemble, member);
    bool has_rest = false;
    for (int b = 0; b < p->beam_count; b++) has_rest |= p->beams[b].fraction.kind == REMAINDER;
    /* Rounded fractions are scaled to a sum of 1, unless they are off by no more than a sum's own
     * rounding. */
    const double sum = has_rest ? fmax(1, taken) : taken, scale = fabs(sum - 1) > 1e-9 ? sum : 1;
    for (int b = 0; b < p->beam_count; b++) {
        const struct beam *beam = &p->beams[b];
        beams[b].fraction = beam->fraction.kind == REMAINDER
                                ? fmax(0, 1 - taken)
                                : quantity_of(beam->fraction, ensemble, member) / scale;
        beams[b].drift = quantity_of(beam->drift, ensemble, member) / width;
        beams[b].spread = quantity_of(beam->spread, ensemble, member) / width;
    }
}
