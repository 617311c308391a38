/* A stretch of the shape that lies far from z acts through its moments, as in a multipole method.
 * With v = centre + half u and d = z - centre, 1 / (v - z)^2 is the sum over n of
 * (n + 1) (half u / d)^n / d^2. */
#include "shape_response.h"

#include <stddef.h>

/* From this many half widths away, the terms that are left out are below 1e-9 of the first. */
#define FAR_AWAY 4.0

struct node {
    int index, first, count; /* of its intervals */
};

static struct node branch_of(struct node node, int k)
{
    const int count = node.count / BRANCHES;
    return (struct node){BRANCHES * node.index + 1 + k, node.first + k * count, count};
}

static double mass_of(const struct tabulated_shape *s, int first, int count)
{
    const double mass = s->table[first + count] - s->table[first];
    return mass < 1e-15 ? 0 : mass;
}

static double edge_of(const struct tabulated_shape *s, int j) { return s->cutoff * s->edges[j]; }

/* The moments are (n + 1) times the integrals of shape u^n. */
static void find_moments(const struct tabulated_shape *s, struct node node)
{
    if (mass_of(s, node.first, node.count) == 0) return;
    const double low = edge_of(s, node.first),
                 half = (edge_of(s, node.first + node.count) - low) / 2;
    double *moments = s->moments + (ptrdiff_t)node.index * MOMENTS;
    for (int n = 0; n < MOMENTS; n++) moments[n] = 0;
    for (int j = node.first; j < node.first + node.count; j++) {
        const double a = (edge_of(s, j) - low) / half - 1, b = (edge_of(s, j + 1) - low) / half - 1;
        double power = mass_of(s, j, 1), sum = 0;
        if (power == 0) continue;
        for (int n = 0; n < MOMENTS; n++) {
            sum = sum * b + power;
            moments[n] += sum;
            power *= a;
        }
    }
    for (int k = 0; node.count > LEAF_INTERVALS && k < BRANCHES; k++)
        find_moments(s, branch_of(node, k));
}

void shape_find_moments(const struct tabulated_shape *s)
{
    find_moments(s, (struct node){0, 0, SHAPE_INTERVALS});
}

static void add_intervals(const struct tabulated_shape *s, struct node node, double complex z,
                          struct response *sum)
{
    for (int j = node.first; j < node.first + node.count; j++) {
        const double complex a = edge_of(s, j) - z, b = edge_of(s, j + 1) - z,
                             inverse = inverse_of(a * b), term = mass_of(s, j, 1) * inverse;
        sum->value -= term;
        sum->slope -= term * inverse * (a + b);
    }
}

static void add_node(const struct tabulated_shape *s, struct node node, double complex z,
                     struct response *sum)
{
    if (mass_of(s, node.first, node.count) == 0) return;
    const double low = edge_of(s, node.first),
                 half = (edge_of(s, node.first + node.count) - low) / 2;
    const double complex d = z - (low + half);
    if (creal(d * conj(d)) > FAR_AWAY * FAR_AWAY * half * half) {
        const double *moments = s->moments + (ptrdiff_t)node.index * MOMENTS;
        const double complex inverse = inverse_of(d), ratio = half * inverse;
        double complex value = 0, slope = 0;
        for (int n = MOMENTS; n-- > 0;) {
            value = value * ratio + moments[n];
            slope = slope * ratio + (n + 2) * moments[n];
        }
        sum->value -= value * inverse * inverse;
        sum->slope += slope * inverse * inverse * inverse;
    } else if (node.count > LEAF_INTERVALS) {
        for (int k = 0; k < BRANCHES; k++) add_node(s, branch_of(node, k), z, sum);
    } else {
        add_intervals(s, node, z, sum);
    }
}

struct response shape_response(const struct tabulated_shape *s, double complex z)
{
    struct response sum = {0};
    add_node(s, (struct node){0, 0, SHAPE_INTERVALS}, z, &sum);
    return sum;
}
