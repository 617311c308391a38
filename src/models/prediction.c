#include "prediction.h"

/* The members' curves are predicted for several output times at once, since the work on a member's
 * place among the nodes is the same for all times. They take about this many bytes, or this many
 * times. */
#define CURVE_BYTES 6.4e7
enum { FEWEST_TIMES = 8 };

int64_t slot_of(const struct schedule *s, int64_t step)
{
    return is_due(s, step, s->output_steps) ? ceil_div(step, s->output_steps)
                                            : output_times(s) + step / s->error_steps;
}

void prediction_start(struct prediction *p, struct arena *arena, const struct problem *problem)
{
    struct ensemble members = problem->ensemble;
    members.design = &p->surrogate->design;
    p->points = arena_host_matrix(arena, members.design->parameter_count, members.count);
    if (arena_ready(arena)) find_points(members, p->points);
    /* The curves have at least one time. */
    arena->bytes.host +=
        sizeof(double) * (double)(members.count * diagnostic_count(problem->columns));
}

void prediction_prepare(struct prediction *p, struct arena *arena, const struct problem *problem,
                        const bool *written, bool with_errors)
{
    int64_t count = 0;
    for (int64_t member = 0; member < problem->ensemble.count; member++)
        count += !written || written[member];
    p->written_points = written ? arena_host_matrix(arena, p->points.rows, count) : p->points;
    p->written = written ? arena_host(arena, count, sizeof *p->written) : NULL;
    for (int64_t member = 0, k = 0;
         written && arena_ready(arena) && member < problem->ensemble.count; member++) {
        if (!written[member]) continue;
        memcpy(&AT(p->written_points, 0, k), &AT(p->points, 0, member),
               (size_t)p->points.rows * sizeof(double));
        p->written[k++] = member;
    }
    const int64_t columns = diagnostic_count(problem->columns);
    const double per_time = sizeof(double) * (double)(count * columns * (1 + with_errors));
    const double wanted = fmax(FEWEST_TIMES, CURVE_BYTES / per_time),
                 affordable = 1 + fmax(0, problem->spare_bytes) / 2 / per_time;
    const int64_t times = min64((int64_t)fmin(wanted, affordable), p->surrogate->slots);
    p->curves = arena_host_matrix(arena, count, columns * times);
    if (with_errors) p->errors = arena_host_matrix(arena, count, columns * times);
}

static void predict(struct prediction *p, int64_t slot, struct matrix table)
{
    const struct surrogate *s = p->surrogate;
    const int64_t room = p->curves.columns / table.columns;
    if (slot >= s->times && s->slots > room) {
        /* A time of comparison between two output times, which must not displace those. */
        surrogate_curves(s, p->points, slot, table, (struct matrix){0});
        return;
    }
    if (slot < p->first_slot || slot >= p->first_slot + p->slot_count) {
        p->first_slot = slot;
        p->slot_count = min64(room, s->slots - slot);
        surrogate_curves(s, p->written_points, slot,
                         columns_of(p->curves, 0, table.columns * p->slot_count),
                         columns_of(p->errors, 0, table.columns * p->slot_count));
    }
    for (int64_t j = 0; j < table.columns; j++) {
        const double *values = &AT(p->curves, 0, j * p->slot_count + slot - p->first_slot);
        for (int64_t k = 0; k < p->curves.rows; k++)
            AT(table, p->written ? p->written[k] : k, j) = values[k];
    }
}

void prediction_fill(struct prediction *p, int64_t slot, struct matrix table)
{
    const struct surrogate *s = p->surrogate;
    if (p->has_fits) predict(p, slot, table);
    for (int64_t k = 0; k < p->solves; k++)
        for (int64_t j = 0; j < table.columns; j++)
            AT(table, p->solved[k], j) = AT(s->records, j * s->slots + slot, k);
}

struct matrix prediction_errors(const struct prediction *p, int64_t slot)
{
    const int64_t columns = diagnostic_count(&p->surrogate->columns) * p->slot_count;
    return curves_at((struct curves){p->slot_count, NULL, columns_of(p->errors, 0, columns)},
                     slot - p->first_slot);
}

void prediction_curves(const void *prediction, int64_t column, int64_t first, struct matrix values)
{
    const struct prediction *p = prediction;
    const struct surrogate *s = p->surrogate;
    if (p->has_fits) surrogate_curve(s, column, p->points, first, values, (struct matrix){0});
    for (int64_t k = 0; k < p->solves; k++)
        for (int64_t i = 0; i < values.columns; i++)
            AT(values, p->solved[k], i) = AT(s->records, column * s->slots + first + i, k);
}
