#include "march.h"

#include "base/machine.h"

/* Batches of steps grow to last about this long, so that progress is heard of however rare the
 * output is. The results do not depend on them. */
#define BATCH_SECONDS 1.0

static bool is_due(const struct settings *settings, int64_t step, int64_t period)
{
    return step % period == 0 || step == settings->derived.steps;
}

static int64_t steps_to_next(const struct settings *settings, int64_t step, int64_t period)
{
    return least(period - step % period, settings->derived.steps - step);
}

void march_to_end(const struct march *march, struct model *model, struct march_seconds *seconds)
{
    const struct settings *settings = model->problem.settings;

    struct stop stop = {.model = model,
                        .diagnostics = rows_of(march->table, 0, model->problem.ensemble.count)};
    for (int64_t batch = 8;;) {
        const double began = wall_seconds();
        stop.time = time_at(settings, model->step);
        stop.output = is_due(settings, model->step, settings->derived.output_steps);
        stop.comparison =
            march->comparing && is_due(settings, model->step, settings->derived.error_steps);
        if (stop.output || stop.comparison) {
            model_observe(model, stop.diagnostics, march->first);
            if (!march->session->failure->status) march->visit(march->context, &stop);
            stop.index++;
        }
        const double observed = wall_seconds(),
                     fraction = (double)model->step / (double)settings->derived.steps;
        seconds->output += observed - began;
        if (!session_progress(march->session, march->phase,
                              march->done + march->share * fraction) ||
            fraction == 1)
            return;

        int64_t steps =
            least(batch, steps_to_next(settings, model->step, settings->derived.output_steps));
        if (march->comparing)
            steps =
                least(steps, steps_to_next(settings, model->step, settings->derived.error_steps));
        const double resumed = wall_seconds();
        model_advance(model, steps);
        const double spent = wall_seconds() - resumed;
        seconds->solve += spent;
        if (steps == batch && spent < BATCH_SECONDS / 2) batch *= 2;
    }
}
