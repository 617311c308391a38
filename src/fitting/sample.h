/* The values of one output at the solves, and the numbers that are fitted in their place. */
#ifndef PICROM_SAMPLE_H
#define PICROM_SAMPLE_H

#include "base/angle.h"
#include "outputs/diagnostics.h"

struct sample {
    enum fitting fitting;
    bool pooled; /* errors are relative to the size of all solves together, not to each one's own */
    /* A column for each solve; one that lacks the output has NaN. For a phase, `sizes` has the like
     * of its mode. */
    struct matrix values, sizes;
    int64_t counted; /* the first rows, which count in the errors */
    int64_t skip;    /* 1, unless only every so many rows are taken */
};

/* The same sample with at most that many rows, which are all counted. */
struct sample sample_thinned(struct sample sample, int64_t rows);

/* The parts of a row are the numbers that are fitted for it. A phase has two, and the rest one. */
static inline int64_t parts_per_row(enum fitting fitting) { return fitting == FIT_ANGLE ? 2 : 1; }

static inline double part_of(enum fitting fitting, double value, double size, bool second)
{
    if (fitting == FIT_ANGLE) return size * (second ? sin(value) : cos(value));
    return fitting == FIT_ROOT ? sqrt(value) : value;
}

static inline double from_parts(enum fitting fitting, double first, double second)
{
    switch (fitting) {
    case FIT_ROOT: return first * first;
    case FIT_MAGNITUDE: return fabs(first);
    case FIT_ANGLE: return angle_of(second, first);
    default: return first;
    }
}

/* What is fitted. A node's strength is the norm of its counted parts. Where the strengths span
 * decades, it is better to fit their logarithm, and the parts divided by them: the data are then
 * `scaled`. */
struct data {
    struct sample sample;
    bool scaled;
    int64_t *solves;      /* of the nodes, which are the solves that have the output */
    struct matrix points; /* of the nodes */
    struct matrix parts;  /* a column for each node: its strength, and then its parts */
    double *strengths;
    double typical; /* the strengths' root mean square */
};

/* `points` are those of the solves that may become nodes. */
struct data data_create(struct arena *arena, struct sample sample, struct matrix points,
                        bool scaled);
/* Whether scaling is worth a trial. */
bool data_may_scale(const struct data *data);
/* Takes a node's column of `parts` less `gain` times the residual as its prediction. Returns the
 * square of its relative error in the output itself. If `misses` is given, it gets the errors in
 * the parts, which are relative to the node's strength if the data are scaled. */
double data_error(const struct data *data, int64_t node, const double *residual, double gain,
                  double *misses);

#endif
