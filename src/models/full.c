#include "full.h"

struct fom {
    struct model model;
    struct swarm swarm;
};

const struct swarm *fom_swarm(const struct model *model)
{
    return &((const struct fom *)model)->swarm;
}

static void start(struct model *model)
{
    ((struct fom *)model)->swarm =
        swarm_create(&model->arena, &model->problem, model->problem.ensemble);
}

static void advance(struct model *model, int64_t steps) { swarm_advance(fom_swarm(model), steps); }

static void observe(struct model *model, struct matrix table)
{
    const struct swarm *swarm = fom_swarm(model);
    const struct matrix sums =
        swarm_measure(swarm, 0, model->problem.ensemble.count, (struct measure_args){0});
    diagnose_fields(&model->diagnostics, swarm->particles.fields.field, 0, sums.rows, table);
    for (int64_t s = 0; s < sums.rows; s++) {
        double own[SUMS];
        for (int j = 0; j < SUMS; j++) own[j] = AT(sums, s, j);
        diagnose_motion(&model->diagnostics, s, own, table);
    }
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    const struct swarm *swarm = fom_swarm(model);
    copy_matrix(model->problem.backend, out, columns_of(swarm->particles.x, member, 1));
    swarm_measure(swarm, member, 1, (struct measure_args){.velocity = columns_of(out, 1, 1)});
}

static void exchange(struct model *model, struct archive *archive)
{
    swarm_exchange(fom_swarm(model), archive);
}

const struct model_type fom_type = {.size = sizeof(struct fom),
                                    .start = start,
                                    .advance = advance,
                                    .observe = observe,
                                    .particles = particles,
                                    .exchange = exchange};
