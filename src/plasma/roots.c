/* The roots in a rectangle are counted by how often the dielectric function turns around 0 along
 * its edge. Rectangles are then halved until Newton's method finds each root, so none is missed. */
#include "roots.h"

#include "shared/shapes.h"

#include <stdlib.h>

enum { NEWTON_STEPS = 40, MAX_EDGE_STEPS = 20000, MAX_HALVINGS = 100, MAX_DESCENTS = 40 };
/* In plasma frequencies: rates and frequencies that differ by less are the same. */
#define RESOLUTION 1e-10

struct rectangle {
    double left, right, bottom, top;
};

static bool holds(struct rectangle r, double complex z)
{
    return creal(z) > r.left && creal(z) < r.right && cimag(z) > r.bottom && cimag(z) < r.top;
}

/* The distance over which the function changes little for the beams' own sake. Without it, a step
 * could pass over a narrow beam unnoticed. */
static double smooth_distance(const struct linear_plasma *m, double complex z)
{
    double distance = INFINITY;
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++) {
        const double across = fabs(creal(z) - m->wavenumber * beam->mean),
                     width = m->wavenumber * beam->std;
        if (beam->shape.table)
            distance = fmin(distance, fmax(cimag(z) / 2, fmax(width, across) / 10));
        else if (width > 0 && cimag(z) < 0)
            distance = fmin(distance, fmax(width / 2, (across + cimag(z)) / 3));
        else
            distance = fmin(distance, fmax(width / 2, hypot(across, cimag(z)) / 3));
    }
    return distance;
}

/* The angle through which the function turns along a line; NaN if that passes through a root. */
static double turning(const struct linear_plasma *m, double complex from, double complex to)
{
    struct dielectric here = dielectric_at(m, from);
    double angle = 0, caution = 1;
    for (int n = 0; n < MAX_EDGE_STEPS; n++) {
        const double left = cabs(to - from),
                     step = caution *
                            fmin(smooth_distance(m, from), cabs(here.value / here.slope) / 2);
        const double complex next = step < left ? from + step / left * (to - from) : to;
        const struct dielectric there = dielectric_at(m, next);
        const double turn = carg(there.value / here.value);
        if (isnan(turn)) break;
        caution = fabs(turn) > 1 ? caution / 2 : 1;
        if (caution < 1) continue;
        angle += turn;
        if (next == to) return angle;
        from = next;
        here = there;
    }
    return NAN;
}

/* Cold beams of one drift make one double pole, which counts against the roots. */
static int pole_count(const struct linear_plasma *m, struct rectangle r)
{
    int poles = 0;
    for (int b = 0; b < m->count; b++) {
        bool is_new = m->beams[b].spread == 0 && holds(r, m->wavenumber * m->beams[b].drift);
        for (int a = 0; a < b; a++)
            is_new &= m->beams[a].spread != 0 || m->beams[a].drift != m->beams[b].drift;
        poles += 2 * is_new;
    }
    return poles;
}

/* -1 on failure. */
static int root_count(const struct linear_plasma *m, struct rectangle r)
{
    const double complex corners[] = {r.left + I * r.bottom, r.right + I * r.bottom,
                                      r.right + I * r.top, r.left + I * r.top};
    double angle = 0;
    for (int i = 0; i < 4; i++) angle += turning(m, corners[i], corners[(i + 1) % 4]);
    return isnan(angle) ? -1 : (int)lround(angle / TWO_PI) + pole_count(m, r);
}

double complex root_near(const struct linear_plasma *m, double complex z)
{
    for (int n = 0; n < NEWTON_STEPS && cimag(z) > lowest_rate(m); n++) {
        const struct dielectric d = dielectric_at(m, z);
        const double complex step = d.value / d.slope;
        z -= step / fmax(1, 5 * cabs(step) / m->frequency);
        if (cabs(step) < RESOLUTION * m->frequency && cabs(d.value) < 1e-2) return z;
    }
    return NAN;
}

static bool locate_roots(const struct linear_plasma *m, struct rectangle r, int count, int halvings,
                         struct roots *roots)
{
    if (count <= 0 || roots->count + count > MAX_ROOTS) return count == 0;
    const double width = r.right - r.left, height = r.top - r.bottom;
    const double complex middle = r.left + width / 2 + I * (r.bottom + height / 2),
                         found = count == 1 ? root_near(m, middle) : NAN;
    /* Rounding cannot tell the two halves of a double root apart any closer. */
    if (holds(r, found) || fmax(width, height) < 1e-6 * m->frequency) {
        while (count--) roots->root[roots->count++] = holds(r, found) ? found : middle;
        return true;
    }
    /* The cuts avoid the middle, where symmetric plasmas have their roots. */
    for (int attempt = 0; attempt < 3 && halvings < MAX_HALVINGS; attempt++) {
        const double share = 0.4637 + 0.0531 * attempt;
        struct rectangle first = r, second = r;
        if (width > height)
            first.right = second.left = r.left + share * width;
        else
            first.top = second.bottom = r.bottom + share * height;
        const int inside = root_count(m, first);
        if (inside >= 0 && inside <= count)
            return locate_roots(m, first, inside, halvings + 1, roots) &&
                   locate_roots(m, second, count - inside, halvings + 1, roots);
    }
    return false;
}

/* No wave grows faster than the plasma frequency, or lies much farther than that from every beam.
 */
static struct rectangle all_above(const struct linear_plasma *m, double rate)
{
    struct rectangle r = {INFINITY, -INFINITY, rate, 1.1 * m->frequency + fmax(0, rate)};
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++) {
        const double reach = 8 * m->wavenumber * beam->std + 1.5 * m->frequency + fabs(rate);
        r.left = fmin(r.left, m->wavenumber * beam->mean - reach);
        r.right = fmax(r.right, m->wavenumber * beam->mean + reach);
    }
    return r;
}

static int by_rate(const void *first, const void *second)
{
    const double complex a = *(const double complex *)first, b = *(const double complex *)second;
    return cimag(a) != cimag(b) ? (cimag(a) < cimag(b)) - (cimag(a) > cimag(b))
                                : (creal(a) < creal(b)) - (creal(a) > creal(b));
}

/* A power of two, so that rounding to it leaves zeros and mirror images exact. */
static double tidy(const struct linear_plasma *m, double value)
{
    const double unit = exp2(floor(log2(RESOLUTION * m->frequency / 10)));
    return round(value / unit) * unit + 0.0;
}

void roots_find(const struct linear_plasma *m, struct roots *roots)
{
    roots->count = 0;
    roots->complete = m->known;
    if (!m->known || !m->count) return;
    /* A warm beam has ever more roots below its own width, so the search descends from there. */
    double depth = INFINITY;
    for (int b = 0; b < m->count; b++)
        if (m->beams[b].spread > 0) depth = fmin(depth, m->wavenumber * m->beams[b].spread / 2);
    const bool descends = !m->shaped && isfinite(depth);
    struct rectangle r = all_above(m, m->shaped  ? lowest_rate(m)
                                      : descends ? -depth
                                                 : -1.1 * m->frequency);
    int count = root_count(m, r);
    for (int n = 0; descends && count < LEADING_ROOTS && n < MAX_DESCENTS; n++) {
        r = all_above(m, 1.3 * r.bottom);
        count = root_count(m, r);
    }
    roots->complete = locate_roots(m, r, count, 0, roots);
    if (!roots->complete) roots->count = 0;
    for (int i = 0; i < roots->count; i++)
        roots->root[i] = tidy(m, creal(roots->root[i])) + I * tidy(m, cimag(roots->root[i]));
    qsort(roots->root, (size_t)roots->count, sizeof *roots->root, by_rate);
}

/* Near a threshold two roots meet and the slope vanishes, so there the curvature bounds the shift.
 */
double root_shift(const struct linear_plasma *m, double complex omega)
{
    const double h = 1e-4 * m->frequency;
    omega = creal(omega) + I * fmax(cimag(omega), lowest_rate(m));
    const double complex slope = dielectric_at(m, omega).slope,
                         curvature = (dielectric_at(m, omega + h).slope - slope) / h;
    const double shift =
        fmin(m->numerical_error / cabs(slope), sqrt(2 * m->numerical_error / cabs(curvature)));
    return m->known && isfinite(shift) ? shift : m->numerical_error * m->frequency;
}
