#include "stored_quantities.h"

#include "results.h"

/* About this many numbers of the curves are in memory at once. */
enum { READ_AT_ONCE = 1 << 22 };

static int64_t block_of(const struct problem *problem)
{
    const int64_t numbers = output_times(problem->schedule) * diagnostic_count(problem->columns);
    return min64(problem->ensemble.count, max64(MEASURED_AT_ONCE, READ_AT_ONCE / numbers));
}

double measuring_bytes(const struct problem *problem)
{
    struct arena plan = {.backend = problem->backend, .planning = true};
    meter_create(&plan, problem, output_times(problem->schedule));
    arena_host_matrix(&plan, block_of(problem) + MEASURED_AT_ONCE,
                      output_times(problem->schedule) * diagnostic_count(problem->columns));
    return plan.bytes.host;
}

struct reading {
    const struct store *results;
    struct meter meter;
    struct curves block, chosen;
    int64_t first; /* the member in the block's first row */
};

/* Copies a member's curves into a row of the chosen ones, after reading the next block if need be.
 */
static void choose(struct reading *r, int64_t member, int64_t row, const bool *needed)
{
    const struct problem *problem = r->meter.problem;
    const int64_t columns = diagnostic_count(problem->columns), times = r->block.count;
    if (member >= r->first + r->block.values.rows) {
        r->first = min64(member, problem->ensemble.count - r->block.values.rows);
        for (int64_t j = 0; j < columns; j++)
            if (needed[j]) results_read(r->results, problem->columns, j, r->first, r->block);
    }
    for (int64_t j = 0; j < columns; j++)
        for (int64_t i = j * times; needed[j] && i < (j + 1) * times; i++)
            AT(r->chosen.values, row, i) = AT(r->block.values, member - r->first, i);
}

void measure_stored(const struct problem *problem, const struct store *results, int64_t count,
                    struct approximation approximation, measurement_visitor *visit, void *data)
{
    const struct ensemble all = problem->ensemble;
    struct arena arena = {.backend = problem->backend};
    struct reading r = {results, .first = -all.count,
                        .block = results_curves(results, problem->columns,
                                                min64(all.count, block_of(problem)), &arena)};
    r.chosen = results_curves(results, problem->columns, MEASURED_AT_ONCE, &arena);
    r.meter = meter_create(&arena, problem, r.block.count);
    r.meter.model_error = approximation.rate_error;
    r.meter.solved = approximation.solved;
    bool *needed = arena_host(&arena, diagnostic_count(problem->columns), sizeof *needed);
    for (int64_t j = 0; needed && j < diagnostic_count(problem->columns); j++)
        needed[j] = meter_needs(&r.meter, j);
    for (int64_t done = 0;
         done < count && progress_goes_on(problem, "quantities", (double)done / (double)count);
         done += MEASURED_AT_ONCE) {
        int64_t numbers[MEASURED_AT_ONCE];
        double values[MEASURED_AT_ONCE * MAX_PARAMETERS];
        const struct ensemble members = {all.design, min64(MEASURED_AT_ONCE, count - done), values,
                                         0, numbers};
        if (!needed || !store_is_sound(results)) continue;
        for (int64_t k = 0; k < members.count; k++) {
            numbers[k] = evenly_spaced(done + k, count, all.count);
            for (int j = 0; j < all.design->parameter_count; j++)
                values[k * all.design->parameter_count + j] = ensemble_value(all, numbers[k], j);
            choose(&r, numbers[k], k, needed);
            numbers[k] = ensemble_number(all, numbers[k]);
        }
        if (arena_ready(&arena)) meter_measure(&r.meter, members, r.chosen);
        for (int64_t k = 0; arena_ready(&arena) && k < members.count; k++)
            visit(data, numbers[k], &r.meter.found[k]);
    }
    if (problem->backend->listener->is_stopping)
        fail(&problem->backend->failure, PICROM_STOPPED,
             "stopped while the quantities were measured");
    arena_free(&arena);
}
