/* The roots in a rectangle are counted by how often the dielectric function turns around 0 along
 * its edge. Rectangles are then halved until Newton's method finds each root, so none is missed. */
#include "roots.h"

#include "shared/shapes.h"

#include <stdlib.h>

enum { NEWTON_STEPS = 40, MAX_EDGE_STEPS = 20000, MAX_HALVINGS = 100, MAX_DESCENTS = 40 };
/* In plasma frequencies: rates and frequencies that differ by less are the same. */
#define RESOLUTION 1e-10

/* Slower growth is not counted along the axis, but found like damping. */
#define LEAST_COUNTED 1e-7
/* The waves of one branch differ by less than this factor in speed. */
#define BRANCH_RATIO 4.0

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
        else if (beam->poles)
            distance = fmin(distance, fmax(width / 8, hypot(across, cimag(z)) / 4));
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

/* Newton's method, in steps of at most that length. */
static double complex descend(const struct linear_plasma *m, double complex z, double longest)
{
    for (int n = 0; n < NEWTON_STEPS && cimag(z) > lowest_rate(m); n++) {
        const struct dielectric d = dielectric_at(m, z);
        const double complex step = d.value / d.slope;
        z -= step / fmax(1, cabs(step) / longest);
        if (cabs(step) < RESOLUTION * m->frequency && cabs(d.value) < 1e-2) return z;
    }
    return NAN;
}

double complex root_near(const struct linear_plasma *m, double complex z)
{
    return descend(m, z, m->frequency / 5);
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

/* A fit of poles is not quite as symmetric as its shape, so mirror images may differ a little. */
static void put_forward_first(const struct linear_plasma *m, struct roots *roots)
{
    for (double complex *a = roots->root; !m->is_plain && a + 1 < roots->root + roots->count; a++) {
        const double complex first = a[0];
        if (creal(first) >= creal(a[1]) ||
            cimag(first - a[1]) > 1e-7 * m->frequency - 1e-4 * cimag(first))
            continue;
        a[0] = a[1];
        a[1] = first;
    }
}

/* Every root above some rate, which this returns; NaN on failure. Below the real axis, only the
 * function of plain Maxwellians is sure to have no poles that spoil the count. */
static double find_all_above(const struct linear_plasma *m, struct roots *roots)
{
    /* A warm beam has ever more roots below its own width, so the search descends from there. */
    double depth = INFINITY;
    for (int b = 0; b < m->count; b++)
        if (m->beams[b].spread > 0) depth = fmin(depth, m->wavenumber * m->beams[b].spread / 2);
    const bool descends = m->is_plain && isfinite(depth);
    struct rectangle r =
        all_above(m, !m->is_plain ? fmax(lowest_rate(m), LEAST_COUNTED * m->frequency)
                     : descends   ? -depth
                                  : -1.1 * m->frequency);
    int count = root_count(m, r);
    for (int n = 0; descends && count < LEADING_ROOTS && n < MAX_DESCENTS; n++) {
        r = all_above(m, 1.3 * r.bottom);
        count = root_count(m, r);
    }
    return locate_roots(m, r, count, 0, roots) ? r.bottom : NAN;
}

/* ---- Damped roots, from many starts of Newton's method ---- */

/* The narrowest beam's centre, and whether any is so much wider that it has a branch of its own. */
static bool has_branches(const struct linear_plasma *m, double *centre)
{
    double narrowest = INFINITY, widest = 0;
    bool collides = false;
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++) {
        if (beam->std < narrowest) *centre = m->wavenumber * beam->mean;
        narrowest = fmin(narrowest, beam->std);
        widest = fmax(widest, beam->std);
        collides |= beam->collisions != NO_COLLISIONS;
    }
    return collides || widest > BRANCH_RATIO * narrowest;
}

bool is_same_branch(const struct linear_plasma *m, double complex a, double complex b)
{
    double centre = 0;
    if (!has_branches(m, &centre)) return true;
    /* Sound and the conduction of heat can be equally slow, but only one of them travels. */
    const double first = fabs(creal(a) - centre), second = fabs(creal(b) - centre);
    return fmax(first, second) <=
           BRANCH_RATIO * fmin(first, second) + 1e3 * RESOLUTION * m->frequency;
}

struct seeding {
    const struct linear_plasma *m;
    struct linear_plasma coarse;
    double below; /* the rate above which all roots are known */
    struct roots *roots;
};

static void try_seed(struct seeding *s, double complex seed, double scale)
{
    const double complex root = descend(s->m, seed, scale);
    if (!(cimag(root) <= s->below) || s->roots->count == MAX_ROOTS) return;
    for (int i = 0; i < s->roots->count; i++)
        if (cabs(root - s->roots->root[i]) < 1e-7 * s->m->frequency) return;
    const struct dielectric check = dielectric_at(&s->coarse, root);
    if (cabs(check.value / check.slope) < 0.01 * scale) s->roots->root[s->roots->count++] = root;
}

/* A wave that is hardly damped lies where the real part changes its sign on the real axis. */
static void seed_along_axis(struct seeding *s, double centre, double first)
{
    const struct rectangle all = all_above(s->m, 0);
    for (int side = -1; side <= 1; side += 2) {
        double before = NAN, away = first;
        while (centre + side * away > all.left && centre + side * away < all.right) {
            const double now = creal(dielectric_at(s->m, centre + side * away).value);
            if (now * before < 0) try_seed(s, centre + side * away / 1.1, away / 4);
            before = now;
            away *= 1.2;
        }
    }
}

static void seed_around(struct seeding *s, const struct linear_beam *beam)
{
    const double centre = s->m->wavenumber * beam->mean, width = s->m->wavenumber * beam->std;
    if (!(width > 0) || (s->m->is_plain && s->below < -2 * width)) return;
    seed_along_axis(s, centre, width);
    for (int depth = 0; depth < 3; depth++)
        for (int place = -4; place <= 4; place++)
            try_seed(s, centre + width * (0.9 * place + 0.01 - I * (0.4 + depth)), width / 2);
    if (!beam->collisions) return;
    /* Friction damps Langmuir's waves, and quick collisions make slow modes that do not travel. */
    const double complex swing =
        csqrt(pow(s->m->frequency, 2) + 3 * width * width - pow(beam->rate, 2) / 4);
    for (int side = -1; side <= 1; side += 2) {
        const double complex damped = side * swing - I * beam->rate / 2;
        try_seed(s, centre + damped, cabs(damped) / 4);
    }
    const double slowest = width * width / (width + beam->rate) / 4;
    for (int n = 0; n < 7; n++) try_seed(s, centre - I * slowest * exp2(n), slowest * exp2(n) / 3);
}

/* Of the sorted roots, those below `sure` stay if they lead. */
static void keep_leading(const struct linear_plasma *m, struct roots *roots, double sure)
{
    int kept = 0;
    for (int i = 0; i < roots->count; i++) {
        int ahead = 0;
        for (int j = 0; j < kept; j++) ahead += is_same_branch(m, roots->root[i], roots->root[j]);
        if (cimag(roots->root[i]) > sure || kept < LEADING_ROOTS || ahead < 2)
            roots->root[kept++] = roots->root[i];
    }
    roots->count = kept;
}

void roots_find(const struct linear_plasma *m, struct roots *roots)
{
    roots->count = 0;
    roots->gap = m->gap;
    if (!has_theory(m) || !m->count) return;
    struct seeding s = {m, *m, find_all_above(m, roots), roots};
    if (isnan(s.below)) {
        roots->count = 0;
        roots->gap = GAP_FAILED;
        return;
    }
    s.coarse.fit = COARSE_FIT;
    if (m->gap == NO_GAP && (!m->is_plain || has_branches(m, &(double){0})))
        for (int b = 0; b < m->count; b++) seed_around(&s, &m->beams[b]);
    for (int i = 0; i < roots->count; i++)
        roots->root[i] = tidy(m, creal(roots->root[i])) + I * tidy(m, cimag(roots->root[i]));
    qsort(roots->root, (size_t)roots->count, sizeof *roots->root, by_rate);
    put_forward_first(m, roots);
    keep_leading(m, roots, s.below);
}

/* Quick collisions leave a wave the damping of diffusion, or of conduction against friction. Both
 * go with the time between collisions. */
static double shift_by_lag(const struct linear_plasma *m, double complex omega)
{
    double shift = 0;
    for (const struct linear_beam *beam = m->beams; beam < m->beams + m->count; beam++) {
        const bool has_friction = beam->collisions == KROOK || beam->collisions == LENARD_BERNSTEIN;
        const double transport =
            1.5 * pow(m->wavenumber * beam->std, 2) + has_friction * beam->square;
        shift += fmin(transport * beam->lag, fabs(cimag(omega)) * beam->lag_share);
    }
    return shift;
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
    return shift_by_lag(m, omega) +
           (has_theory(m) && isfinite(shift) ? shift : m->numerical_error * m->frequency);
}
