#include "profiles.h"

/* A Maxwellian has a billionth of its particles beyond this many thermal speeds on either side. */
#define MAXWELLIAN_REACH 6.0
#define NEGLIGIBLE_SHARE 1e-9

double shape_value(const struct beam *beam, struct ensemble ensemble, int64_t member, double v)
{
    if (beam->shape.kind == KEYWORD) return exp(-v * v / 2);
    if (fabs(v) > beam->cutoff) return 0;
    /* A formula may have a gap at one point, as sin(v) / v has. */
    double value = expression_at(beam->shape, ensemble, member, v);
    if (!isfinite(value)) value = expression_at(beam->shape, ensemble, member, v + 1e-7);
    return isfinite(value) ? value : 0;
}

/* `cumulative` is the share of a shape that lies before each edge, from either end. */
static double shape_reach(const double *cumulative, double cutoff)
{
    int edge = 1;
    while (edge < SHAPE_INTERVALS && cumulative[edge] < NEGLIGIBLE_SHARE) edge++;
    const double within =
        (NEGLIGIBLE_SHARE - cumulative[edge - 1]) / (cumulative[edge] - cumulative[edge - 1]);
    return -cutoff * (shape_edge(edge - 1) + within * (shape_edge(edge) - shape_edge(edge - 1)));
}

static bool keeps_shape(const struct profiles *p, const struct beam *beam, struct ensemble ensemble,
                        int64_t member)
{
    const unsigned used = expression_parameters(beam->shape);
    for (int j = 0; used >> j; j++)
        if (used >> j & 1 && p->parameters[j] != ensemble_value(ensemble, member, j)) return false;
    return p->is_filled;
}

void profiles_fill(struct profiles *p, const struct plasma *plasma, struct ensemble ensemble,
                   int64_t member)
{
    for (int k = 0; k < plasma->species_count; k++) {
        struct maxwellian beams[MAX_BEAMS];
        species_beams(&plasma->species[k], ensemble, member, 1, beams);
        for (int b = 0; b < plasma->species[k].beam_count; b++) {
            const struct beam *beam = &plasma->species[k].beams[b];
            struct beam_profile *own = &p->of[k][b];
            struct range *reach = &p->shape_reaches[k][b];
            own->beam = beams[b];
            if (beam->shape.kind == KEYWORD) {
                /* A thin beam's tail counts for less, but its own waves need some of it. */
                const double spreads =
                    sqrt(pow(MAXWELLIAN_REACH, 2) + 2 * log(fmax(1e-4, beams[b].fraction)));
                own->shape = (struct shape_facts){sqrt(TWO_PI), 0, 1, NAN};
                *reach = (struct range){-spreads, spreads};
            } else if (!keeps_shape(p, beam, ensemble, member)) {
                own->shape = shape_tabulate(beam, ensemble, member, p->table);
                *reach = (struct range){-shape_reach(p->table, beam->cutoff),
                                        shape_reach(p->table + SHAPE_INTERVALS + 1, beam->cutoff)};
            }
            own->reach = (struct range){beams[b].drift + beams[b].spread * reach->low,
                                        beams[b].drift + beams[b].spread * reach->high};
        }
    }
    for (int j = 0; j < ensemble.design->parameter_count; j++)
        p->parameters[j] = ensemble_value(ensemble, member, j);
    p->is_filled = true;
}
