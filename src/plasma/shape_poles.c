#include "shape_poles.h"

#include "base/angle.h"
#include "ref/blas.h"
#include "shared/grid/stencil.h"

#include <lapacke.h>
#include <string.h>

/* The samples are even in asinh(x) up to this, where x is v less its mean, in some width.
 */
#define SAMPLED_REACH 7.0
/* The shape is looked at in FINE_SAMPLES places, and fitted at every so many of them. */
enum {
    FINE_SAMPLES = 4801,
    SHORTEST_STRIDE = 4,
    LONGEST_STRIDE = 16,
    MAX_SAMPLES = FINE_SAMPLES / SHORTEST_STRIDE + 1
};
enum { MAX_SUPPORT = 2 * MAX_POLES, WORK = 64 * MAX_SUPPORT + MAX_SAMPLES };

/* These are shares of the shape's peak. */
static const double tolerances[POLE_FITS] = {1e-11, 1e-8};
#define LARGEST_MISFIT 1e-6
#define SMOOTH 1e-6   /* its eighth differences at all the places */
#define RESOLVED 1e-2 /* and at the fitted ones */

struct room {
    double x[FINE_SAMPLES], y[FINE_SAMPLES]; /* the peak is 1 */
    int stride, count;                       /* of the fitted ones */
    /* The interpolant in barycentric form. */
    int support[MAX_SUPPORT], size;
    double weights[MAX_SUPPORT];
    double matrix[MAX_SAMPLES * MAX_SUPPORT], square[2][(MAX_SUPPORT + 1) * (MAX_SUPPORT + 1)],
        column[MAX_SAMPLES], work[WORK];
};

int64_t shape_poles_room(void) { return sizeof(struct room) / sizeof(double) + 1; }

/* ---- The samples ---- */

static double roughness_at(const double *y, int64_t stride)
{
    double largest = 0;
    for (int64_t i = 0; i + (STENCIL - 1) * stride < FINE_SAMPLES; i += stride) {
        double difference = 0;
        OVER_STENCIL (k) difference += 256 * filter_weight(k) * y[i + k * stride];
        largest = fmax(largest, fabs(difference));
    }
    return largest;
}

/* A far cutoff changes no wave but by the mass that it takes, so the formula goes on beyond it. */
static bool take_samples(struct room *r, const struct beam *beam, struct ensemble ensemble,
                         int64_t member, struct shape_facts facts, double width)
{
    const bool is_far = beam->cutoff >= fabs(facts.mean) + 8 * facts.std;
    double peak = 0;
    for (int i = 0; i < FINE_SAMPLES; i++) {
        /* The offset avoids v = 0, where a formula may have a gap. */
        r->x[i] = sinh(SAMPLED_REACH * (2 * (i + 0.01) / (FINE_SAMPLES - 1) - 1));
        const double v = facts.mean + width * r->x[i],
                     value = expression_at(beam->shape, ensemble, member, v);
        r->y[i] = (is_far || fabs(v) <= beam->cutoff) && value > 0 && isfinite(value) ? value : 0;
        peak = fmax(peak, r->y[i]);
    }
    for (int i = 0; i < FINE_SAMPLES; i++) r->y[i] /= peak;
    for (r->stride = LONGEST_STRIDE;
         r->stride > SHORTEST_STRIDE && roughness_at(r->y, r->stride) > RESOLVED;)
        r->stride /= 2;
    r->count = FINE_SAMPLES / r->stride + 1;
    return peak > 0 && roughness_at(r->y, 1) < SMOOTH;
}

/* ---- The AAA algorithm, of Nakatsukasa, Sete and Trefethen (2018) ---- */

/* The sample that the interpolant misses most, and by how much. */
static int worst_sample(const struct room *r, double *misfit)
{
    int worst = 0;
    *misfit = 0;
    for (int i = 0; i < FINE_SAMPLES; i += r->stride) {
        double above = 0, below = r->size ? 0 : 1;
        for (int j = 0; j < r->size; j++) {
            const double term = r->weights[j] / (r->x[i] - r->x[r->support[j]]);
            above += term * r->y[r->support[j]];
            below += term;
        }
        const double miss = fabs(r->y[i] - above / below); /* which is NaN at a point of support */
        if (miss > *misfit) worst = i;
        *misfit = fmax(*misfit, miss);
    }
    return worst;
}

/* The weights are the last singular vector of Loewner's matrix. */
static bool add_support(struct room *r, int sample)
{
    r->support[r->size++] = sample;
    for (int64_t j = 0; j < r->size; j++)
        for (int64_t i = 0; i < r->count; i++) {
            const int64_t own = i * r->stride, other = r->support[j];
            r->matrix[j * r->count + i] =
                own == other ? 0 : (r->y[own] - r->y[other]) / (r->x[own] - r->x[other]);
        }
    for (int64_t j = 0; j < r->size; j++)
        for (int64_t k = 0; k < r->size; k++)
            r->matrix[j * r->count + r->support[k] / r->stride] = 0;
    const bool has_failed =
        LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'N', 'A', r->count, r->size, r->matrix, r->count,
                            r->column, NULL, 1, r->square[0], r->size, r->work, WORK);
    for (int j = 0; j < r->size; j++) r->weights[j] = r->square[0][j * r->size + r->size - 1];
    return !has_failed;
}

/* They are the eigenvalues of an arrowhead pencil. A pole that lies nearer to the axis than the
 * samples do to each other stands for nothing. */
static void find_poles(struct room *r, struct pole_fit *fit)
{
    const int64_t n = r->size + 1;
    double *a = memset(r->square[0], 0, sizeof r->square), *b = r->square[1];
    double real[MAX_SUPPORT + 1], imaginary[MAX_SUPPORT + 1], scale[MAX_SUPPORT + 1];
    for (int64_t j = 1; j < n; j++) {
        a[j] = b[j * n + j] = 1;
        a[j * n] = r->weights[j - 1];
        a[j * n + j] = r->x[r->support[j - 1]];
    }
    fit->count = 0;
    if (LAPACKE_dggev_work(LAPACK_COL_MAJOR, 'N', 'N', (int)n, a, (int)n, b, (int)n, real,
                           imaginary, scale, NULL, 1, NULL, 1, r->work, WORK))
        return;
    for (int64_t j = 0; j < n && fit->count < MAX_POLES; j++) {
        const double complex pole = real[j] / scale[j] + I * (imaginary[j] / scale[j]);
        const double spacing = hypot(1, creal(pole)) * 2 * SAMPLED_REACH / r->count;
        if (cimag(pole) < -spacing / 2 && isfinite(cabs(pole))) fit->poles[fit->count++] = pole;
    }
}

/* ---- The orthonormal functions, of Takenaka and Malmquist ---- */

static void functions_at(const struct pole_fit *fit, double x, double complex *values)
{
    double complex product = 1;
    for (int j = 0; j < fit->count; j++) {
        const double complex term = product * inverse_of(x - fit->poles[j]);
        values[j] = term * sqrt(-cimag(fit->poles[j]));
        product += 2 * I * cimag(fit->poles[j]) * term;
    }
}

/* The shape is twice the real part of their sum. Returns whether that holds between the samples. */
static bool find_coefficients(struct room *r, struct pole_fit *fit)
{
    double complex values[MAX_POLES];
    for (int64_t i = 0; i < r->count; i++) {
        functions_at(fit, r->x[i * r->stride], values);
        for (int64_t j = 0; j < fit->count; j++) {
            r->matrix[2 * j * r->count + i] = 2 * creal(values[j]);
            r->matrix[(2 * j + 1) * r->count + i] = -2 * cimag(values[j]);
        }
        r->column[i] = r->y[i * r->stride];
    }
    if (!fit->count || LAPACKE_dgels_work(LAPACK_COL_MAJOR, 'N', r->count, 2 * fit->count, 1,
                                          r->matrix, r->count, r->column, r->count, r->work, WORK))
        return false;
    memcpy(fit->coefficients, r->column, (size_t)fit->count * sizeof *fit->coefficients);
    for (int i = r->stride / 2; i < FINE_SAMPLES; i += r->stride) {
        double miss = r->y[i];
        functions_at(fit, r->x[i], values);
        for (int j = 0; j < fit->count; j++) miss -= 2 * creal(fit->coefficients[j] * values[j]);
        if (!(fabs(miss) < LARGEST_MISFIT)) return false;
    }
    return true;
}

/* Scales a fit to a mass of 1, and leaves out the weights of its functions. */
static void normalise(struct pole_fit *fit)
{
    double mass = 0;
    for (int j = 0; j < fit->count; j++)
        mass += TWO_PI * cimag(fit->coefficients[j] *= sqrt(-cimag(fit->poles[j])));
    for (int j = 0; j < fit->count; j++) fit->coefficients[j] /= mass;
}

bool shape_poles_fit(struct shape_poles *s, const struct beam *beam, struct ensemble ensemble,
                     int64_t member, struct shape_facts facts, double *room)
{
    struct room *r = (struct room *)room;
    s->width = facts.std;
    if (!take_samples(r, beam, ensemble, member, facts, s->width)) {
        /* A heavy tail, as of a Lorentzian, makes the standard deviation far wider than the core.
         */
        s->width = 1;
        if (facts.std < 2 || !take_samples(r, beam, ensemble, member, facts, s->width))
            return false;
    }
    const struct blas_call call = blas_enter();
    bool is_sound = true;
    s->mean = facts.mean;
    s->core = facts.mass / (facts.mass + shape_beyond_cutoff(beam, ensemble, member));
    r->size = 0;
    for (int kind = COARSE_FIT; kind >= FINE_FIT && is_sound; kind--) {
        double misfit;
        for (int worst = worst_sample(r, &misfit);
             is_sound && misfit > tolerances[kind] && r->size < MAX_SUPPORT;
             worst = worst_sample(r, &misfit))
            is_sound = add_support(r, worst);
        find_poles(r, &s->fits[kind]);
        is_sound = is_sound && find_coefficients(r, &s->fits[kind]);
        if (is_sound) normalise(&s->fits[kind]);
    }
    blas_leave(call);
    return is_sound;
}

/* Landau's integral is 2 pi i times the sum of the functions. Each array has a value and its first
 * two derivatives. */
struct response shape_poles_response(const struct shape_poles *s, int kind, double complex z)
{
    const struct pole_fit *fit = &s->fits[kind];
    const double complex x = (z - s->mean) / s->width;
    double complex product[3] = {1}, sum[3] = {0}, term[3];
    for (int j = 0; j < fit->count; j++) {
        const double complex inverse = inverse_of(x - fit->poles[j]);
        term[0] = product[0] * inverse;
        term[1] = (product[1] - term[0]) * inverse;
        term[2] = (product[2] - 2 * term[1]) * inverse;
        for (int n = 0; n < 3; n++) {
            sum[n] += fit->coefficients[j] * term[n];
            product[n] += 2 * I * cimag(fit->poles[j]) * term[n];
        }
    }
    const double complex unit = TWO_PI * I / s->width, scale = -unit / s->width / s->core;
    return (struct response){scale * sum[1], scale * sum[2] / s->width, unit * sum[0]};
}
