#include "dielectric.h"

#include "shape.h"
#include "shared/shapes.h"

#include <string.h>

struct last_fit {
    bool is_filled, is_smooth;
    double parameters[MAX_PARAMETERS];
    struct shape_poles poles;
};

/* The doubles that a member keeps for a shape: its table, its moments and its poles. */
enum {
    POLE_DOUBLES = sizeof(struct shape_poles) / sizeof(double),
    SHAPE_ROOM = SHAPE_DOUBLES + SHAPE_MOMENTS + POLE_DOUBLES
};

struct linear_plasmas linear_plasmas_create(struct arena *arena, const struct plasma *plasma,
                                            int64_t mode, double step,
                                            const struct numerical_errors *errors, int64_t count)
{
    struct linear_plasmas linear = {plasma, mode, step, errors,
                                    .each = arena_host(arena, count, sizeof(struct linear_plasma))};
    int64_t shapes = 0, colliding = 0;
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++) {
        for (int b = 0; b < s->beam_count; b++) shapes += s->beams[b].shape.kind != KEYWORD;
        colliding += s->collisions.kind ? s->beam_count : 0;
    }
    if (shapes + colliding)
        linear.tables =
            arena_host_matrix(arena, shapes * SHAPE_ROOM + colliding * QUADRATURE_POINTS, count);
    if (!shapes) return linear;
    linear.last_fits = arena_host(arena, shapes, sizeof *linear.last_fits);
    linear.room = arena_host(arena, shape_poles_room(), sizeof *linear.room);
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
    return (struct linear_beam){square, mean, std, mean, .std = std};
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

/* One member, and how far the room for its beams is used. */
struct filling {
    const struct linear_plasmas *linear;
    struct linear_plasma *m;
    struct ensemble ensemble;
    int64_t member, slot;
    int64_t doubles, shapes; /* that its earlier beams have */
};

static double *take_room(struct filling *f, int64_t doubles)
{
    f->doubles += doubles;
    return &AT(f->linear->tables, f->doubles - doubles, f->slot);
}

static const struct last_fit *fit_poles(const struct filling *f, const struct beam *beam,
                                        struct shape_facts facts)
{
    struct last_fit *last = &f->linear->last_fits[f->shapes];
    const unsigned used = expression_parameters(beam->shape);
    for (int j = 0; used >> j; j++) {
        const double value = ensemble_value(f->ensemble, f->member, j);
        if (used >> j & 1 && last->parameters[j] != value) last->is_filled = false;
        last->parameters[j] = value;
    }
    if (!last->is_filled)
        last->is_smooth =
            shape_poles_fit(&last->poles, beam, f->ensemble, f->member, facts, f->linear->room);
    last->is_filled = true;
    return last;
}

static void add_shape(struct filling *f, const struct beam *beam, struct linear_beam *own)
{
    double *table = take_room(f, SHAPE_ROOM);
    const struct shape_facts facts = shape_tabulate(beam, f->ensemble, f->member, table);
    own->mean += own->spread * facts.mean;
    own->std *= facts.std;
    const struct last_fit *fit = fit_poles(f, beam, facts);
    if (fit->is_smooth) {
        own->poles = memcpy(table + SHAPE_DOUBLES + SHAPE_MOMENTS, &fit->poles, sizeof *own->poles);
        return;
    }
    own->shape =
        (struct tabulated_shape){table, f->linear->edges, beam->cutoff, table + SHAPE_DOUBLES};
    shape_find_moments(&own->shape);
}

static struct colliding_maxwellian as_colliding(const struct linear_plasma *m,
                                                const struct linear_beam *beam)
{
    return (struct colliding_maxwellian){
        beam->collisions, beam->rate / (m->wavenumber * beam->spread), beam->quadrature};
}

static enum theory_gap gap_of(const struct linear_beam *beam)
{
    if (beam->collisions == KROOK) return beam->shape.table ? GAP_ROUGH_KROOK : NO_GAP;
    if (beam->collisions && (beam->poles || beam->shape.table || beam->fraction < 1))
        return GAP_RELAXING;
    return beam->shape.table ? GAP_ROUGH : NO_GAP;
}

/* Dougherty's operator relaxes the flux of heat at three times its rate. */
static void find_lag(struct linear_beam *beam, double flight)
{
    const double rate = beam->rate * (beam->collisions == DOUGHERTY ? 3 : 1);
    if (!beam->collisions || !(flight > 0)) return;
    const double between = flight / tanh(rate * flight);
    beam->lag = fmax(0, between - 1 / rate);
    beam->lag_share = beam->lag / between;
}

static void add_beams(struct filling *f, int k, double square, double response)
{
    const struct species *s = &f->linear->plasma->species[k];
    const double rate = expression_of(s->collisions.rate, f->ensemble, f->member);
    struct linear_plasma *m = f->m;
    struct maxwellian beams[MAX_BEAMS];
    species_beams(s, f->ensemble, f->member, 1, beams);
    for (int b = 0; b < s->beam_count; f->shapes += s->beams[b++].shape.kind != KEYWORD) {
        if (!(square * beams[b].fraction > 0)) continue;
        struct linear_beam *beam = &m->beams[m->count++];
        *beam = (struct linear_beam){square * beams[b].fraction,
                                     beams[b].drift,
                                     beams[b].spread,
                                     beams[b].drift,
                                     beams[b].spread,
                                     .species = k,
                                     beams[b].fraction,
                                     response,
                                     rate > 0 ? s->collisions.kind : NO_COLLISIONS,
                                     rate};
        find_lag(beam, f->linear->errors->free_flight * f->linear->step);
        if (s->beams[b].shape.kind != KEYWORD && beam->spread > 0) add_shape(f, &s->beams[b], beam);
        if (beam->collisions && beam->collisions != KROOK) {
            beam->quadrature = take_room(f, QUADRATURE_POINTS);
            colliding_prepare(as_colliding(m, beam));
        }
        m->is_plain &= !beam->collisions && !beam->poles && !beam->shape.table;
        m->gap = gap_of(beam) > m->gap ? gap_of(beam) : m->gap;
    }
}

void linear_plasmas_fill(const struct linear_plasmas *linear, int64_t slot,
                         struct ensemble ensemble, int64_t member)
{
    const struct plasma *plasma = linear->plasma;
    const double unscreened = unscreened_share(plasma, ensemble, member, linear->mode);
    struct linear_plasma *m = &linear->each[slot];
    struct filling f = {linear, m, ensemble, member, .slot = slot};
    double square = 0, variance = 0;
    *m = (struct linear_plasma){.wavenumber =
                                    expression_of(plasma->box.wavenumber, ensemble, member) *
                                    (double)linear->mode / (double)plasma->box.periods,
                                .gap = plasma->is_given ? GAP_GIVEN : NO_GAP,
                                .is_plain = true};
    for (int k = 0; k < plasma->species_count; k++) {
        const struct species *s = &plasma->species[k];
        const double charge = expression_of(s->charge, ensemble, member),
                     response = charge / expression_of(s->mass, ensemble, member),
                     density = expression_of(s->density, ensemble, member),
                     own = density * charge * response * unscreened;
        if (!plasma->is_given) add_beams(&f, k, own, fabs(response));
        if (!(own > 0)) continue;
        square += own;
        if (linear->errors->samples[k])
            variance += pow(charge * density, 2) / linear->errors->samples[k];
        m->response = fmax(m->response, fabs(response));
        if (s->given.v)
            m->beams[m->count++] = given_beam(&s->given, ensemble_number(ensemble, member), own);
    }
    m->frequency = sqrt(square);
    m->noise = 2 * sqrt(variance) / m->wavenumber;
    find_numerical_errors(linear, m);
}

/* A beam's share of the dielectric function without collisions. The integral is its mean of 1 /
 * (omega - wavenumber v). */
static struct response free_response(const struct linear_plasma *m, const struct linear_beam *beam,
                                     double complex omega)
{
    const double complex shifted = omega - m->wavenumber * beam->drift;
    const double width = m->wavenumber * beam->spread,
                 unit = beam->poles || beam->shape.table ? width : M_SQRT2 * width;
    if (width < 1e-100)
        return (struct response){-beam->square / (shifted * shifted),
                                 2 * beam->square / (shifted * shifted * shifted), 1 / shifted};
    const struct response own = beam->poles
                                    ? shape_poles_response(beam->poles, m->fit, shifted / unit)
                                : beam->shape.table ? shape_response(&beam->shape, shifted / unit)
                                                    : maxwellian_response(shifted / unit);
    const double scale = beam->square / (width * width);
    return (struct response){scale * own.value, scale * own.slope / unit, -own.integral / unit};
}

/* Krook's collisions damp all of f, and put its density back. This takes the beams of a species,
 * and moves `beam` past them. */
static struct dielectric with_krook(const struct linear_plasma *m, const struct linear_beam **beam,
                                    double complex omega)
{
    const struct linear_beam *first = *beam;
    const double complex turned = I * first->rate;
    struct dielectric above = {0}, below = {1, 0};
    for (; *beam < m->beams + m->count && (*beam)->species == first->species; ++*beam) {
        const struct response own = free_response(m, *beam, omega + turned);
        above.value += own.value;
        above.slope += own.slope;
        below.value -= turned * (*beam)->fraction * own.integral;
        below.slope -= turned * (*beam)->fraction * own.value / (*beam)->square *
                       ((*beam)->poles ? (*beam)->poles->core : 1);
    }
    const double complex value = above.value / below.value;
    return (struct dielectric){value, (above.slope - value * below.slope) / below.value};
}

static struct dielectric with_collisions(const struct linear_plasma *m,
                                         const struct linear_beam *beam, double complex omega)
{
    const double width = m->wavenumber * beam->spread, scale = beam->square / (width * width);
    const double complex z = (omega - m->wavenumber * beam->drift) / width,
                         value = colliding_response(as_colliding(m, beam), z);
    const double h = 1e-6 * (cabs(z) + 1 / (1 + beam->rate / width));
    return (struct dielectric){scale * value,
                               scale * (colliding_response(as_colliding(m, beam), z + h) - value) /
                                   (h * width)};
}

struct dielectric dielectric_at(const struct linear_plasma *m, double complex omega)
{
    struct dielectric total = {1, 0};
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count;) {
        struct dielectric own;
        if (beam->collisions == KROOK) {
            own = with_krook(m, &beam, omega);
        } else if (beam->collisions) {
            own = with_collisions(m, beam++, omega);
        } else {
            const struct response response = free_response(m, beam++, omega);
            own = (struct dielectric){response.value, response.slope};
        }
        total.value += own.value;
        total.slope += own.slope;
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
