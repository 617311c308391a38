#include "collisional_response.h"

#include <cerf.h>

#define ROOT_OF_PI 1.7724538509055160273
/* Beyond this size of its argument, a Maxwellian's response is a series that does not cancel. */
#define FAR 50.0

struct response maxwellian_response(double complex z)
{
    if (cabs(z) < FAR) {
        const double complex function = I * ROOT_OF_PI * w_of_z(z), response = 1 + z * function;
        return (struct response){response, function - 2 * z * response, function};
    }
    const double complex q = 1 / (2 * z * z),
                         pole = cimag(z) < 0 ? 2 * I * ROOT_OF_PI * cexp(-z * z) : 0;
    const double complex response = z * pole - q * (1 + q * (3 + q * (15 + q * 105)));
    return (struct response){response,
                             (1 - 2 * z * z) * pole + q * (2 + q * (12 + q * (90 + q * 840))) / z,
                             (response - 1) / z};
}

/* In Hermite's functions, streaming couples each moment of f to its two neighbours, and an operator
 * damps the m-th at a rate of its own. So the response is a continued fraction. Its levels from the
 * third on are those of an operator that keeps nothing, for which there are other ways. */

/* The fraction converges at once beyond this distance, and everywhere for diffusion at this rate.
 */
#define DISTANT 10.0
#define QUICK_DIFFUSION 0.2

/* The panels of Gauss's rule of eight points, in time. */
enum { NODES = 8 };
#define PANEL 0.5
static const double nodes[NODES / 2] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267,
                                        0.9602898564975363};
static const double weights[NODES / 2] = {0.3626837833783620, 0.3137066458778873,
                                          0.2223810344533745, 0.1012285362903763};

static double node_time(int k) { return PANEL / 2 * (1 + (k % 2 ? 1 : -1) * nodes[k / 2]); }

static double damping_of(struct colliding_maxwellian m, int moment)
{
    return m.kind == BGK ? m.rate : m.rate * moment;
}

/* A ripple in the density of particles that diffuse decays as exp(-(r t - 1 + exp(-r t)) / r^2). */
void colliding_prepare(struct colliding_maxwellian m)
{
    for (int i = 0; m.kind != BGK && m.rate < QUICK_DIFFUSION && i < QUADRATURE_POINTS; i++) {
        const int panel = i / NODES;
        const double time = PANEL * panel + node_time(i % NODES), x = m.rate * time;
        const double share = x < 1e-3 ? 0.5 - x / 6 + x * x / 24 : (x + expm1(-x)) / (x * x);
        m.quadrature[i] = PANEL / 2 * weights[i % NODES / 2] * exp(-time * time * share);
    }
}

/* The Laplace transform of that decay, or of free streaming with losses. It is 1 over level 0. */
static double complex first_moment(struct colliding_maxwellian m, double complex omega)
{
    if (m.kind == BGK)
        return -maxwellian_response((omega + I * m.rate) / M_SQRT2).integral / M_SQRT2;
    const double complex turn = cexp(I * omega * PANEL);
    double complex sums[NODES] = {0}, factor = 1, sum = 0;
    for (int i = 0; i < QUADRATURE_POINTS &&
                    m.quadrature[i] * (fabs(creal(factor)) + fabs(cimag(factor))) > 1e-19;
         i += NODES) {
        for (int k = 0; k < NODES; k++) sums[k] += m.quadrature[i + k] * factor;
        factor *= turn;
    }
    for (int k = 0; k < NODES; k++) sum += sums[k] * cexp(I * omega * node_time(k));
    return -I * sum;
}

static double complex third_level(struct colliding_maxwellian m, double complex omega)
{
    const bool is_quick = m.kind != BGK && m.rate >= QUICK_DIFFUSION;
    const double complex shifted = omega + I * damping_of(m, 0);
    const bool is_aside = creal(shifted * shifted) > 0.6 * DISTANT * DISTANT;
    if (m.kind != BGK && !is_aside && cimag(omega) < -3 - (is_quick ? 4 * m.rate : 0)) return NAN;
    if (is_quick || (cabs(shifted) > DISTANT && (is_aside || cimag(shifted) > 0))) {
        double complex level = INFINITY;
        for (int k = is_quick ? 30 + (int)(15 / m.rate) : 30; k >= 3; k--)
            level = omega + I * damping_of(m, k) -
                    (isinf(creal(level)) ? 0 : (k + 1) * inverse_of(level));
        return level;
    }
    double complex before = 1, moment = first_moment(m, omega);
    for (int k = 0; k < 3; k++) {
        const double complex next = ((omega + I * damping_of(m, k)) * moment - before) / (k + 1);
        before = moment;
        moment = next;
    }
    return before * inverse_of(moment);
}

double complex colliding_response(struct colliding_maxwellian m, double complex omega)
{
    const double friction =
        m.kind == LENARD_BERNSTEIN ? m.rate : 0; /* the others keep these moments */
    const double complex second = omega + 2 * I * friction - 3 * inverse_of(third_level(m, omega));
    return -inverse_of(omega * (omega + I * friction - 2 * inverse_of(second)) - 1);
}
