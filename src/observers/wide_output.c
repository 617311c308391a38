#include "wide_output.h"

/* About this many numbers are written at once. */
enum { WRITTEN = 1 << 16 };
/* The share of a species that an end bin may hold without a warning. */
#define TOLERATED_OUTSIDE 1e-3

struct wide_output wide_output_create(struct arena *arena, const struct problem *problem)
{
    const int64_t size = wide_layout(problem).size, members = size ? ceil_div(WRITTEN, size) : 0;
    return (struct wide_output){problem, arena_host_matrix(arena, size, members),
                                arena_host_matrix(arena, size, members)};
}

static void check_ends(const struct problem *problem, const double *values)
{
    const struct wide_layout layout = wide_layout(problem);
    for (const struct wide_entry *entry = layout.entries; entry < layout.entries + layout.count;
         entry++) {
        const double *f = values + entry->first;
        double sum = 0;
        for (int64_t b = 0; b < entry->axis.points; b++) sum += f[b];
        if (entry->keeps_sum && fmax(f[0], f[entry->axis.points - 1]) > TOLERATED_OUTSIDE * sum)
            text_add_once(problem->warnings,
                          "over 0.1% of a species lies in an end bin of its distribution, which "
                          "takes all velocities beyond it; widen output.velocity_range\n");
    }
}

void wide_output_add(const struct wide_output *w, struct model *model, struct results *results,
                     const struct omissions *omissions, int64_t row)
{
    const struct field_output *fields = w->problem->fields;
    const struct ensemble batch = model->problem.ensemble;
    /* The field members from `first` up to `end` are in this batch. */
    int64_t first = fields->members.all ? batch.first : 0;
    int64_t end = fields->members.all ? first + batch.count : fields->members.count;
    while (first < end && field_member(fields, first) < batch.first) first++;
    while (first < end && field_member(fields, end - 1) >= batch.first + batch.count) end--;
    for (; first < end && arena_ready(&model->arena); first += w->values.columns) {
        const struct matrix some = columns_of(w->values, 0, min64(w->values.columns, end - first));
        for (int64_t k = 0; k < some.columns; k++) {
            model->type->wide(model, field_member(fields, first + k) - batch.first,
                              &AT(some, 0, k));
            check_ends(w->problem, &AT(some, 0, k));
        }
        wide_results_add(&results->file, results->wide_offsets, w->problem, row, first, some,
                         omissions, w->room.data);
    }
}
