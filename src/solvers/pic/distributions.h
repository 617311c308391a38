/* A member's portrait at one time: its field at evenly spaced points, and then each species'
 * distribution over the bins of velocity. It is a list of numbers on the host, in physical units.
 */
#ifndef PICROM_DISTRIBUTIONS_H
#define PICROM_DISTRIBUTIONS_H

#include "solvers/problem.h"

/* The points lie in the middles of equal parts of the box, `degree` of them in each cell. */
static inline int64_t field_points(const struct grid *grid) { return grid->cells * grid->degree; }

static inline int64_t portrait_size(const struct problem *problem)
{
    return field_points(&problem->plasma->grid) +
           problem->plasma->species_count * problem->portraits->bins;
}

/* The parts of a portrait are the field and each distribution. */
static inline int64_t part_count(const struct portraits *p, const struct columns *columns)
{
    return has_portraits(p) + (p->bins ? max64(1, columns->species) : 0);
}

struct spelling part_name(const struct columns *columns, int64_t part);
/* Returns -1 if there is no part of that name. */
int64_t part_find(const struct portraits *p, const struct columns *columns, const char *name);

/* How many of the ensemble's members are portrayed, and the k-th of those, in rising order. */
static inline int64_t portrayed_count(const struct portraits *p, int64_t members)
{
    return p->members.all ? members : p->members.count;
}

static inline int64_t portrayed_member(const struct portraits *p, int64_t k)
{
    return p->members.all ? k : (int64_t)p->members.value[k];
}

/* The room in which a model makes a portrait. */
struct portrayer {
    struct matrix field; /* on the host, with a second column for a model's own use */
    struct matrix state; /* in the back end: x and v of one member, if there are bins */
    struct matrix host;  /* the velocities and the weights of this process's particles */
    int64_t *counts;
};

struct portrayer portrayer_create(struct arena *arena, const struct problem *problem);

/* These fill their part of a member's portrait: from the first column of `field`, and from the
 * second of `state`. */
void portray_field(const struct portrayer *portrayer, const struct problem *problem, int64_t member,
                   double *portrait);
void portray_velocities(const struct portrayer *portrayer, const struct problem *problem,
                        int64_t member, double *portrait);

#endif
