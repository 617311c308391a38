/* Measures the growth rate and the frequency of a mode's leading wave, with error bars. */
#ifndef PICROM_RATE_H
#define PICROM_RATE_H

#include "plasma/dielectric.h"

/* In the order of the words in RATE_WORDS. */
enum rate_status {
    RATE_OK,
    RATE_NOISE,
    RATE_NONLINEAR,
    RATE_UNSTEADY,
    RATE_SHORT,
    RATE_SPARSE,
    RATE_DRIVEN,
    RATE_NO_PHASE,
    RATE_FEW_MODES,
    RATE_LEFT_EMPTY,
    RATE_HIDDEN,
    RATE_RELAXING,
    RATE_STATUSES
};
#define RATE_WORDS                                                                          \
    "ok|noise|nonlinear|unsteady|short|sparse|driven|no_phase|few_modes|left_empty|hidden|" \
    "relaxing"

/* One mode of one member, at evenly spaced times. */
struct trace {
    int64_t count;
    double start, interval;
    const double complex *mode;
    const double *noise; /* how much of the mode may be noise; it never falls */
    /* The user has chosen its end, or both its ends, so the fit does not look for better ones. */
    bool whole, is_window;
};

/* Unless the status is RATE_OK, the numbers are NaN. */
struct rate {
    enum rate_status status;
    double complex root, error; /* frequency + i rate, and likewise */
    double start, end;          /* the times that were fitted */
};

/* Unlike frequency + I * rate, this keeps one part if the other is NaN. */
static inline double complex root_from(double frequency, double rate)
{
    return __builtin_complex(frequency, rate);
}

static inline struct rate no_rate(enum rate_status why)
{
    return (struct rate){why, NAN * (1 + I), NAN * (1 + I), NAN, NAN};
}

/* Whether a wave turns once around within that time, and before it has died away. */
static inline bool swings(double complex root, double time)
{
    return fabs(creal(root)) * time > 2 * M_PI && -cimag(root) < fabs(creal(root));
}

struct rate rate_fit(const struct trace *trace, const struct linear_plasma *linear);

#endif
