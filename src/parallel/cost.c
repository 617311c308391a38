#include "cost.h"

double nominal_cpu_seconds(struct work work, int threads)
{
    return NOMINAL_PUSH_SECONDS * work.steps * pushes_per_step(work) / threads;
}

/* A push takes about 12 instructions on doubles and 32 bytes, of a bus that is 70% used. A reduced
 * step's data stay in the cache, but its dozen launches take a time of their own. */
double nominal_gpu_seconds(struct work work, const struct card *card)
{
    const double arithmetic = 12 / card->double_rate, memory = 32 / (0.7 * card->bandwidth),
                 full_step = 5e-6 + work.cost.solves * work.per_solve * fmax(arithmetic, memory),
                 reduced_step = 1e-4 + work.cost.per_basis * arithmetic;
    return GPU_START_SECONDS + work.steps * (full_step + work.cost.bases * reduced_step);
}
