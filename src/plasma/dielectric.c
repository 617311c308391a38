#include "dielectric.h"

#include "shape.h"
#include "shared/shapes.h"

#include <cerf.h>

#define ROOT_OF_PI 1.7724538509055160273
/* Beyond this size of its argument, a Maxwellian's response is a series that does not cancel. */
#define FAR 50.0

struct linear_plasmas linear_plasmas_create(struct arena *arena, const struct plasma *plasma,
                                            int64_t mode, double step,
                                            const struct numerical_errors *errors, int64_t count)
{
    struct linear_plasmas linear = {plasma, mode, step, errors,
                                    .each = arena_host(arena, count, sizeof(struct linear_plasma))};
    int64_t shapes = 0;
    for (int k = 0; k < plasma->species_count; k++)
        for (int b = 0; b < plasma->species[k].beam_count; b++)
            shapes += plasma->species[k].beams[b].shape.kind != KEYWORD;
    if (!shapes) return linear;
    linear.tables = arena_host_matrix(arena, shapes * (SHAPE_DOUBLES + SHAPE_MOMENTS), count);
    linear.edges = arena_host(arena, SHAPE_INTERVALS + 1, sizeof *linear.edges);
    for (int j = 0; linear.edges && j <= SHAPE_INTERVALS; j++) linear.edges[j] = shape_edge(j);
    return linear;
}

/* A Maxwellian with the moments of about a thousand of the particles. */
static struct linear_beam given_beam(const struct given *given, int64_t member, double square)
{
    const double *v = given->v + (given->members > 1 ? member * given->particles : 0);
    double weight = 0, first = 0, second = 0;
    for (int64_t i = 0; i < given->particles; i += given->particles / 1000 | 1) {
        const double own = given->weights ? given->weights[i] : 1;
        weight += own;
        first += own * v[i];
        second += own * v[i] * v[i];
    }
    const double mean = weight > 0 ? first / weight : 0,
                 std = sqrt(fmax(0, second / weight - mean * mean));
    return (struct linear_beam){square, mean, std, mean, std, {0}};
}

/* The errors of the mesh and of the step may cancel, but only near a plasma wave. */
static void find_numerical_errors(const struct linear_plasmas *linear, struct linear_plasma *m)
{
    const struct numerical_errors *e = linear->errors;
    const double angle = TWO_PI * (double)linear->mode / (double)linear->plasma->box.cells;
    const double of_mesh = e->mesh_constant * pow(angle, e->mesh_order);
    const double of_step =
        e->step_divisor ? pow(m->frequency * linear->step, e->step_order) / e->step_divisor : 0;
    m->numerical_error = of_mesh + of_step;
    m->floor = e->floor ? e->floor + of_mesh : 0;
}

void linear_plasmas_fill(const struct linear_plasmas *linear, int64_t slot,
                         struct ensemble ensemble, int64_t member)
{
    const struct plasma *plasma = linear->plasma;
    struct linear_plasma *m = &linear->each[slot];
    double square = 0, variance = 0;
    int64_t tabulated = 0;
    *m = (struct linear_plasma){.wavenumber =
                                    expression_of(plasma->box.wavenumber, ensemble, member) *
                                    (double)linear->mode / (double)plasma->box.periods,
                                .known = !plasma->is_given};
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++) {
        const double charge = expression_of(s->charge, ensemble, member),
                     response = charge / expression_of(s->mass, ensemble, member),
                     density = expression_of(s->density, ensemble, member),
                     own = density * charge * response;
        struct maxwellian beams[MAX_BEAMS];
        if (!(own > 0)) continue;
        square += own;
        const double samples = linear->errors->samples[s - plasma->species];
        if (samples) variance += pow(charge * density, 2) / samples;
        m->response = fmax(m->response, fabs(response));
        if (s->given.v)
            m->beams[m->count++] = given_beam(&s->given, ensemble_number(ensemble, member), own);
        if (!m->known) continue;
        species_beams(s, ensemble, member, 1, beams);
        for (int b = 0; b < s->beam_count; b++) {
            if (!(beams[b].fraction > 0)) continue;
            struct linear_beam *beam = &m->beams[m->count++];
            *beam = (struct linear_beam){own * beams[b].fraction, beams[b].drift,  beams[b].spread,
                                         beams[b].drift,          beams[b].spread, {0}};
            if (s->beams[b].shape.kind == KEYWORD || beam->spread == 0) continue;
            double *table =
                &AT(linear->tables, tabulated++ * (SHAPE_DOUBLES + SHAPE_MOMENTS), slot);
            const struct shape_facts facts = shape_tabulate(&s->beams[b], ensemble, member, table);
            beam->mean += beam->spread * facts.mean;
            beam->std *= facts.std;
            beam->shape = (struct tabulated_shape){table, linear->edges, s->beams[b].cutoff,
                                                   table + SHAPE_DOUBLES};
            shape_find_moments(&beam->shape);
            m->shaped = true;
        }
    }
    m->frequency = sqrt(square);
    m->noise = 2 * sqrt(variance) / m->wavenumber;
    find_numerical_errors(linear, m);
}

/* 1 + z Z(z), with the plasma dispersion function Z, and its derivative by z. */
static struct dielectric maxwellian_response(double complex z)
{
    if (cabs(z) < FAR) {
        const double complex function = I * ROOT_OF_PI * w_of_z(z), response = 1 + z * function;
        return (struct dielectric){response, function - 2 * z * response};
    }
    const double complex q = 1 / (2 * z * z),
                         pole = cimag(z) < 0 ? 2 * I * ROOT_OF_PI * cexp(-z * z) : 0;
    return (struct dielectric){z * pole - q * (1 + q * (3 + q * (15 + q * 105))),
                               (1 - 2 * z * z) * pole +
                                   q * (2 + q * (12 + q * (90 + q * 840))) / z};
}

struct dielectric dielectric_at(const struct linear_plasma *m, double complex omega)
{
    struct dielectric total = {1, 0};
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++) {
        const double complex shifted = omega - m->wavenumber * beam->drift;
        const double width = m->wavenumber * beam->spread,
                     unit = beam->shape.table ? width : M_SQRT2 * width;
        if (width < 1e-100) {
            total.value -= beam->square / (shifted * shifted);
            total.slope += 2 * beam->square / (shifted * shifted * shifted);
            continue;
        }
        const struct dielectric own = beam->shape.table
                                          ? shape_response(&beam->shape, shifted / unit)
                                          : maxwellian_response(shifted / unit);
        total.value += beam->square / (width * width) * own.value;
        total.slope += beam->square / (width * width) * own.slope / unit;
    }
    return total;
}

/* Nearer to the real axis than an interval is wide, the steps of a shape's table show. */
double lowest_rate(const struct linear_plasma *m)
{
    double lowest = -INFINITY;
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++)
        if (beam->shape.table)
            lowest = fmax(lowest, 0.01 * m->wavenumber *
                                      fmax(fabs(beam->mean - beam->drift) / 4 + beam->std,
                                           beam->spread * beam->shape.cutoff / 200));
    return lowest;
}

double highest_frequency(const struct linear_plasma *m)
{
    double fastest = 0;
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++)
        fastest = fmax(fastest, fabs(beam->mean) + 2 * beam->std);
    return m->frequency + m->wavenumber * fastest;
}
