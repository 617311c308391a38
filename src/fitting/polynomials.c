#include "polynomials.h"

static void list_functions(struct polynomials *p, int wanted)
{
    p->functions[p->count++] = (struct function){.parameter = -1};
    for (int degree = 1; degree <= MAX_ORDER; degree++) {
        const int lower = p->count;
        for (int order = degree; order >= 1; order--) /* so pure powers come first */
            for (int parent = 0; parent < lower; parent++)
                for (int j = p->functions[parent].parameter + 1;
                     p->functions[parent].degree + order == degree && j < p->parameters; j++) {
                    if (p->count == wanted) return;
                    p->functions[p->count++] = (struct function){parent, j, order, degree};
                }
    }
}

struct polynomials polynomials_create(struct arena *arena, int parameters, int count)
{
    struct polynomials p = {.parameters = parameters};
    p.functions = arena_host(arena, count, sizeof *p.functions);
    p.families = arena_host(arena, parameters, sizeof *p.families);
    if (!arena_ready(arena)) return p;
    list_functions(&p, count);
    for (struct family *family = p.families; family < p.families + parameters; family++) {
        family->square[0] = 1;
        for (int k = 0; k < MAX_ORDER; k++) {
            family->along[k] = (2.0 * k + 1) / (k + 1);
            family->back[k] = k / (k + 1.0);
            family->square[k + 1] = 1 / (2.0 * k + 3);
        }
    }
    return p;
}

/* Finds the recurrence of the monic polynomials that are orthogonal under the truncated normal
 * distribution, by Stieltjes's procedure with the midpoint rule. */
static void weigh_normally(struct family *family)
{
    enum { POINTS = 1000 };
    double now[POINTS], before[POINTS] = {0}, total = 0;
    for (int i = 0; i < POINTS; i++) { /* these carry the root of the density */
        now[i] = exp(-pow(NORMAL_CUT * (i + 0.5) / POINTS, 2) / 4);
        total += now[i] * now[i];
    }
    for (int k = 0; k < MAX_ORDER; k++) {
        family->along[k] = 1;
        family->back[k] = k ? family->square[k] / family->square[k - 1] : 0;
        family->square[k + 1] = 0;
        for (int i = 0; i < POINTS; i++) {
            const double next = (i + 0.5) / POINTS * now[i] - family->back[k] * before[i];
            before[i] = now[i];
            now[i] = next;
            family->square[k + 1] += next * next / total;
        }
    }
}

void polynomials_weigh(const struct polynomials *p, const struct design *design)
{
    for (int j = 0; j < p->parameters; j++)
        if (design->parameters[j].distribution == NORMAL) weigh_normally(&p->families[j]);
}

void polynomials_at(const struct polynomials *p, const double *point, int64_t count, double *values,
                    int64_t stride)
{
    double table[MAX_PARAMETERS][MAX_ORDER + 1];
    const int degree = p->functions[count - 1].degree;
    for (int j = 0; j < p->parameters; j++) {
        const struct family *family = &p->families[j];
        table[j][0] = 1;
        for (int k = 0; k < degree; k++)
            table[j][k + 1] = family->along[k] * point[j] * table[j][k] -
                              (k ? family->back[k] * table[j][k - 1] : 0);
    }
    values[0] = 1;
    for (int64_t k = 1; k < count; k++) {
        const struct function *f = &p->functions[k];
        values[k * stride] = values[f->parent * stride] * table[f->parameter][f->order];
    }
}

void polynomials_fill(const struct polynomials *p, struct ensemble ensemble, struct matrix host)
{
    for (int64_t s = 0; s < ensemble.count; s++) {
        double point[MAX_PARAMETERS];
        for (int j = 0; j < p->parameters; j++) point[j] = ensemble_coordinate(ensemble, s, j);
        polynomials_at(p, point, host.columns, &AT(host, s, 0), host.stride);
    }
}
