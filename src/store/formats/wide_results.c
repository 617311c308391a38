#include "wide_results.h"

static int64_t members_of(const struct problem *problem)
{
    return field_member_count(problem->fields, problem->ensemble.count);
}

double wide_results_size(const struct problem *problem)
{
    return sizeof(double) * (double)wide_layout(problem).size * (double)members_of(problem);
}

/* An axis over the box is that of the first field member. Several entries may share an axis. */
static void write_axis(const struct store *store, const struct problem *problem, struct axis axis,
                       double *room)
{
    if (store_holds(store, axis.name)) return;
    if (isnan(axis.high)) axis.high = box_length(problem, field_member(problem->fields, 0));
    for (int64_t i = 0; i < axis.points; i++)
        room[i] = axis.low + (axis.high - axis.low) * ((double)i + 0.5) / (double)axis.points;
    axis_create(store, axis.name, H5T_NATIVE_DOUBLE, axis.points, room);
}

void wide_results_lay_out(const struct store *store, const struct problem *problem, int64_t times,
                          const struct store *old, int64_t rows, const struct omissions *omissions,
                          struct arena *arena)
{
    const struct wide_layout layout = wide_layout(problem);
    const int64_t members = members_of(problem);
    if (!members) return;
    int64_t *numbers = arena_host(arena, members, sizeof *numbers);
    double *room = arena_host(arena, max64(members, layout.size), sizeof *room);
    if (!arena_ready(arena)) return;
    for (int64_t k = 0; k < members; k++) {
        numbers[k] = field_member(problem->fields, k);
        room[k] = box_length(problem, numbers[k]);
    }
    axis_create(store, "field_member", H5T_NATIVE_INT64, members, numbers);
    store_array(store, "length", H5T_NATIVE_DOUBLE, (struct extent){0, members}, room);
    axes_attach(store, "length", "field_member");
    for (const struct wide_entry *entry = layout.entries; entry < layout.entries + layout.count;
         entry++) {
        const char *name = entry->name.text;
        const struct dataspace one = cube(1, 1, entry->axis.points);
        char axes[64];
        write_axis(store, problem, entry->axis, room);
        store_cube(store, name, cube(times, members, entry->axis.points));
        for (int64_t i = 0; !is_omitted(omissions, name) && i < rows * members; i++) {
            store_move(old, name, cube(i / members, i % members, 0), one, NULL, room);
            store_move(store, name, cube(i / members, i % members, 0), one, room, NULL);
        }
        snprintf(axes, sizeof axes, "time|field_member|%s", entry->axis.name);
        axes_attach(store, name, axes);
    }
}

void wide_results_add(struct growing *file, const int64_t *offsets, const struct problem *problem,
                      int64_t row, int64_t first, struct matrix values,
                      const struct omissions *omissions, double *room)
{
    const struct wide_layout layout = wide_layout(problem);
    for (int k = 0; k < layout.count; k++) {
        const struct wide_entry *entry = &layout.entries[k];
        const int64_t points = entry->axis.points, bytes = points * (int64_t)sizeof(double);
        for (int64_t j = 0; j < values.columns; j++) {
            const bool empty = is_omitted(omissions, entry->name.text) &&
                               !is_solved(omissions, field_member(problem->fields, first + j));
            for (int64_t i = 0; i < points; i++)
                room[j * points + i] = empty ? NAN : AT(values, entry->first + i, j);
        }
        growing_write(file, offsets[k] + (row * members_of(problem) + first) * bytes, room,
                      (size_t)(values.columns * bytes));
    }
}
