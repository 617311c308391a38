#include "trapping.h"

#include "outputs/diagnostics.h"

/* Trapping changes a wave by about this share, times the fourth power of the angle through which a
 * trapped particle has turned, and by no more than that. */
#define DISTORTION 0.005
#define MOST_DISTORTION 0.3

static double of_member(const struct problem *one, struct matrix curves, int species, int64_t size)
{
    const struct schedule *s = one->schedule;
    const struct species *own = &one->plasma->species[species];
    const int64_t times = output_times(s);
    const double length = box_length(one, 0);
    const double response = fabs(expression_of(own->charge, one->ensemble, 0) /
                                 expression_of(own->mass, one->ensemble, 0));

    /* The field is taken for one wave, of the mode that gets largest. */
    int64_t mode = seeded_mode(one->plasma);
    double largest = 0;
    for (int64_t i = 0; i < one->columns->modes * times; i++)
        if (AT(curves, 0, FIRST_MODE * times + i) > largest) {
            largest = AT(curves, 0, FIRST_MODE * times + i);
            mode = 1 + i / times;
        }
    const double wavenumber = 2 * M_PI * (double)mode / length;

    double angle = 0, fastest = 0;
    for (int64_t i = 0; i < times; i++) {
        const double field = sqrt(4 * AT(curves, 0, FIELD_ENERGY * times + i) / length);
        const double bounce = sqrt(wavenumber * response * field);
        angle += bounce * s->step * (double)s->steps / (double)times;
        fastest = fmax(fastest, bounce);
    }
    /* This spacing puts four points across the trapped region. */
    if (!fastest ||
        (double)size >= solver_of(one)->size_for_spacing(one, species, fastest / wavenumber))
        return 0;
    return fmin(MOST_DISTORTION, DISTORTION * pow(angle, 4));
}

double hidden_trapping(const struct problem *problem, struct ensemble members, struct matrix curves,
                       int species, int64_t size)
{
    double sum = 0;
    for (int64_t k = 0; k < members.count && solver_of(problem)->size_for_spacing; k++) {
        const struct problem one = problem_with(problem, ensemble_slice(members, k, 1));
        sum += pow(of_member(&one, rows_of(curves, k, 1), species, size), 2);
    }
    return sqrt(sum / (double)members.count);
}
