/* A smooth function that is costly to evaluate, as polynomials on pieces of its range.
 *
 * A piece is halved until its polynomial agrees with the function to nearly rounding. Where even
 * the smallest pieces do not, and outside the range, the function itself is called. */
#ifndef PICROM_PIECEWISE_H
#define PICROM_PIECEWISE_H

#include "kernels.h"
#include "shared/pic/loading.h"

enum { TERMS = 12, SLOTS = 256 };

typedef double costly_function(const void *context, double argument);

struct piece {
    double middle, per_half; /* map the piece to -1...1 */
    double powers[TERMS];
};

struct piecewise {
    costly_function *function;
    const void *context;
    double low, per_slot;    /* the slots divide the range evenly; without any, `per_slot` is 0 */
    int16_t piece_of[SLOTS]; /* or -1 */
    int count;
    struct piece pieces[SLOTS];
};

/* Interpolates at Chebyshev's points. Returns the size of the last two terms of that series, which
 * is about its error. */
static inline double piece_fit(struct piece *piece, const struct piecewise *p)
{
    double series[TERMS] = {0}, first = 0;
    for (int i = 0; i < TERMS; i++) {
        const double t = cos(TWO_PI / 2 * (i + 0.5) / TERMS),
                     value = p->function(p->context, piece->middle + t / piece->per_half);
        if (!i) first = value; /* a constant would add its rounding to every term */
        double now = 1, before = t;
        for (int k = 0; k < TERMS; k++) {
            const double next = 2 * t * now - before;
            series[k] += (value - first) * now * (k ? 2.0 : 1.0) / TERMS;
            before = now;
            now = next;
        }
    }
    double now[TERMS + 1] = {1},
                       before[TERMS + 1] = {0, 1}; /* the powers in Chebyshev's polynomials */
    memset(piece->powers, 0, sizeof piece->powers);
    for (int k = 0; k < TERMS; k++)
        for (int j = TERMS - 1; j >= 0; j--) {
            const double next = (j ? 2 * now[j - 1] : 0) - before[j];
            piece->powers[j] += series[k] * now[j];
            before[j] = now[j];
            now[j] = next;
        }
    piece->powers[0] += first;
    return fabs(series[TERMS - 1]) + fabs(series[TERMS - 2]);
}

/* An empty range makes a table that always calls the function. */
static inline void piecewise_build(struct piecewise *p, costly_function *function,
                                   const void *context, double low, double high, double tolerance)
{
    p->function = function;
    p->context = context;
    p->low = low;
    p->per_slot = high > low ? SLOTS / (high - low) : 0;
    p->count = 0;
    for (int slot = 0, width = SLOTS / 4; p->per_slot > 0 && slot < SLOTS;) {
        struct piece *piece = &p->pieces[p->count];
        piece->middle = low + (slot + width / 2.0) / p->per_slot;
        piece->per_half = 2 * p->per_slot / width;
        const bool fits = piece_fit(piece, p) <= tolerance;
        if (!fits && width > 1) {
            width /= 2;
            continue;
        }
        for (const int end = slot + width; slot < end; slot++)
            p->piece_of[slot] = (int16_t)(fits ? p->count : -1);
        p->count += fits;
        if (slot % (2 * width) == 0 && width < SLOTS / 4) width *= 2;
    }
}

/* The piece that stands for the function there; NULL if none does. */
KERNEL const struct piece *piece_for(const struct piecewise *p, double argument)
{
    const double place = (argument - p->low) * p->per_slot;
    const int index = place > 0 && place < SLOTS ? p->piece_of[(int)place] : -1;
    return index < 0 ? NULL : &p->pieces[index];
}

/* Estrin's scheme has a shorter chain of operations than Horner's. */
KERNEL double piece_at(const struct piece *piece, double argument)
{
    const double *c = piece->powers, t = (argument - piece->middle) * piece->per_half, t2 = t * t,
                 t4 = t2 * t2;
    const double low = c[0] + c[1] * t + t2 * (c[2] + c[3] * t),
                 middle = c[4] + c[5] * t + t2 * (c[6] + c[7] * t),
                 high = c[8] + c[9] * t + t2 * (c[10] + c[11] * t);
    return low + t4 * (middle + t4 * high);
}

KERNEL double piecewise_at(const struct piecewise *p, double argument)
{
    const struct piece *piece = piece_for(p, argument);
    return piece ? piece_at(piece, argument) : p->function(p->context, argument);
}

#endif
