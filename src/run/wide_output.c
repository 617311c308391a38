#include "wide_output.h"

/* About this many numbers are written at once. */
enum { WRITTEN = 1 << 16 };
/* The share of a species that an end bin may hold without a warning. */
#define TOLERATED_OUTSIDE 1e-3

struct gallery gallery_create(struct arena *arena, const struct problem *problem)
{
    struct gallery g = {0};
    if (!has_portraits(problem->portraits)) return g;
    const int64_t size = portrait_size(problem);
    g.portrayer = portrayer_create(arena, problem);
    g.portraits = arena_host_matrix(arena, size, ceil_div(WRITTEN, size));
    g.room = arena_host_matrix(arena, size, g.portraits.columns);
    return g;
}

static void check_ends(const struct problem *problem, const double *portrait)
{
    const int64_t bins = problem->portraits->bins;
    const double *f = portrait + field_points(&problem->plasma->grid);
    for (int k = 0; bins && k < problem->plasma->species_count; k++, f += bins) {
        double sum = 0;
        for (int64_t b = 0; b < bins; b++) sum += f[b];
        if (fmax(f[0], f[bins - 1]) > TOLERATED_OUTSIDE * sum)
            text_add_once(problem->warnings,
                          "over 0.1% of a species lies in an end bin of its distribution, which "
                          "takes all velocities beyond it; widen output.velocity_range\n");
    }
}

void gallery_add(const struct gallery *g, struct model *model, struct results *results,
                 const struct settings *settings, const struct omissions *omissions, int64_t row)
{
    const struct portraits *p = &settings->portraits;
    const struct ensemble batch = model->problem.ensemble;
    int64_t first = p->members.all ? batch.first : 0,
            end = p->members.all ? first + batch.count : p->members.count;
    while (first < end && portrayed_member(p, first) < batch.first) first++;
    while (first < end && portrayed_member(p, end - 1) >= batch.first + batch.count) end--;
    for (; first < end && arena_ready(&model->arena); first += g->portraits.columns) {
        const struct matrix some =
            columns_of(g->portraits, 0, min64(g->portraits.columns, end - first));
        for (int64_t k = 0; k < some.columns; k++) {
            model->type->portray(model, portrayed_member(p, first + k) - batch.first, &g->portrayer,
                                 &AT(some, 0, k));
            check_ends(&model->problem, &AT(some, 0, k));
        }
        portraits_add(&results->file, results->portrait_offsets, settings, row, first, some,
                      omissions, g->room.data);
    }
}
