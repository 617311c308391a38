#include "noise.h"

#include "accuracy/errors/norm.h"
#include "outputs/quantities.h"

/* Noise in the charge is roughly alike in all modes, and the field is that over the wavenumber. Any
 * mode may hold a harmonic of the wave, so the quietest tells. Returns the noise of the seeded
 * mode, and raises `loudest` to each mode's size at that time. */
static double noise_at(const struct problem *problem, struct matrix row, double *loudest)
{
    double noise = NAN;
    for (int64_t mode = 1; mode <= problem->columns->modes; mode++) {
        loudest[mode - 1] = fmax(loudest[mode - 1], AT(row, 0, FIRST_MODE + mode - 1));
        if (!is_seeded(problem->plasma, mode))
            noise = fmin(noise,
                         loudest[mode - 1] * (double)mode / (double)seeded_mode(problem->plasma));
    }
    return noise;
}

double noise_of(const struct problem *problem, const int64_t *members, struct matrix curves)
{
    const struct curves all = {output_times(problem->schedule), NULL, curves};
    double sum = 0;
    if (!problem->discretisation->errors.samples[0]) return NAN;
    for (int64_t k = 0; k < curves.rows; k++) {
        const double length = box_length(problem, members[k]);
        double loudest[MAX_MODES] = {0};
        struct distance distance = {0};
        for (int64_t i = 0; i < all.count; i++) {
            const struct matrix row = rows_of(curves_at(all, i), k, 1);
            const double energy = AT(row, 0, FIELD_ENERGY);
            const double noisy = sqrt(energy) + sqrt(length) / 2 * noise_at(problem, row, loudest);
            distance_add(&distance, noisy * noisy, energy, 1);
        }
        sum += pow(relative_error(distance), 2);
    }
    return sqrt(sum / (double)curves.rows);
}
