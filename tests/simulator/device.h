/* A fresh simulated card, and a case that is small enough for it. */
#ifndef PICROM_DEVICE_H
#define PICROM_DEVICE_H

#include "cuda/host.h"
#include "simulator.h"
#include "support.h"

#define TINY                                                                        \
    SMALL "plasma.particles=200 mesh.cells=8 ensemble.members=4 eim.candidates=50 " \
          "eim.harmonics=1 model=hrom reduction.force=eim "

static inline struct backend *device(void)
{
    simulator_reset();
    return picrom_cuda_plugin.create(0, 1);
}

static inline struct counts count_steps(struct rig *rig, int64_t steps)
{
    simulator.counts = (struct counts){0};
    rig->model->type->advance(rig->model, steps);
    rig->model->step += steps;
    return simulator.counts;
}

#endif
