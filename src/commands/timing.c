#include "timing.h"

#include "base/machine.h"

/* States with this many rows in all exceed the cache of a CPU and of a GPU, respectively. */
enum { TIMED_ON_HOST = 10000000, TIMED_ON_DEVICE = 40000000 };

int64_t timed_members(const struct context *context, const struct model_traits *traits)
{
    struct problem part = context->problem;
    const int64_t fewest = traits->fewest_timed;
    if (!fewest) return part.ensemble.count;
    const int64_t rows = part.backend->own_memory ? TIMED_ON_DEVICE : TIMED_ON_HOST;
    const int64_t wanted =
        max64(rows / part.discretisation->rows.total, max64(64, fewest)) * context->comm.link.count;
    const int64_t busy = (int64_t)all_max(part.comm, 4 * part.backend->threads);
    part.ensemble.count = min64(part.ensemble.count, max64(wanted, busy));
    while (part.ensemble.count > fewest &&
           context_spare(context, model_footprint(traits, &part)) < 0)
        part.ensemble.count = part.ensemble.count * 3 / 4;
    return part.ensemble.count;
}

struct problem timed_problem(struct context *context, int64_t members)
{
    struct problem part = context->problem;
    int64_t *numbers = arena_host(&context->arena, members, sizeof *numbers);
    for (int64_t k = 0; numbers && k < members; k++)
        numbers[k] = evenly_spaced(k, members, part.ensemble.count);
    part.ensemble = ensemble_subset(part.ensemble, numbers, members, &context->arena);
    return part;
}

double time_steps(struct model *model, int64_t steps)
{
    const double began = wall_seconds();
    model_advance(model, steps);
    return all_max(model->problem.comm, wall_seconds() - began) / (double)steps;
}

double warm_up(struct model *model) { return time_steps(model, 2); }
