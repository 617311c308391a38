#include "wide_results.h"

#include "solvers/pic/distributions.h"

/* A stretch of each portrait that has a dataset of its own. */
struct part {
    struct spelling name;
    const char *axes;
    int64_t first, count;
};

static int64_t parts_of(const struct settings *s) { return part_count(&s->portraits, &s->columns); }

static struct part part_at(const struct settings *s, int index)
{
    const int64_t points = field_points(&s->plasma.grid);
    const struct spelling name = part_name(&s->columns, index);
    if (!index) return (struct part){name, "time|field_member|x", 0, points};
    return (struct part){name, "time|field_member|v", points + (index - 1) * s->portraits.bins,
                         s->portraits.bins};
}

double portraits_size(const struct settings *s)
{
    double numbers = 0;
    for (int k = 0; k < parts_of(s); k++) numbers += (double)part_at(s, k).count;
    return sizeof(double) * numbers * (double)portrayed_count(&s->portraits, s->design.members);
}

/* The middles of `count` equal parts of a range. */
static void write_middles(const struct store *store, const char *name, double low, double high,
                          int64_t count, double *room)
{
    for (int64_t i = 0; i < count; i++)
        room[i] = low + (high - low) * ((double)i + 0.5) / (double)count;
    axis_create(store, name, H5T_NATIVE_DOUBLE, count, room);
}

void portraits_lay_out(const struct store *store, const struct settings *s,
                       struct ensemble ensemble, int64_t times, const struct store *old,
                       int64_t rows, const struct omissions *omissions, struct arena *arena)
{
    const struct portraits *p = &s->portraits;
    const int64_t members = portrayed_count(p, ensemble.count),
                  points = field_points(&s->plasma.grid);
    if (!members) return;
    int64_t *numbers = arena_host(arena, members, sizeof *numbers);
    double *room = arena_host(arena, max64(members, max64(points, p->bins)), sizeof *room);
    if (!arena_ready(arena)) return;
    for (int64_t k = 0; k < members; k++) {
        numbers[k] = portrayed_member(p, k);
        room[k] =
            (double)s->plasma.grid.cells * grid_cell_width(&s->plasma.grid, ensemble, numbers[k]);
    }
    axis_create(store, "field_member", H5T_NATIVE_INT64, members, numbers);
    store_array(store, "length", H5T_NATIVE_DOUBLE, (struct extent){0, members}, room);
    write_middles(store, "x", 0, room[0], points, room);
    if (p->bins) write_middles(store, "v", p->low, p->high, p->bins, room);
    for (int k = 0; k < parts_of(s); k++) {
        const struct part part = part_at(s, k);
        const struct dataspace one = cube(1, 1, part.count);
        store_cube(store, part.name.text, cube(times, members, part.count));
        for (int64_t i = 0; !is_omitted(omissions, part.name.text) && i < rows * members; i++) {
            store_move(old, part.name.text, cube(i / members, i % members, 0), one, NULL, room);
            store_move(store, part.name.text, cube(i / members, i % members, 0), one, room, NULL);
        }
        axes_attach(store, part.name.text, part.axes);
    }
    axes_attach(store, "length", "field_member");
}

void portraits_locate(const struct store *store, const struct settings *s, int64_t *offsets)
{
    for (int k = 0; has_portraits(&s->portraits) && k < parts_of(s); k++)
        offsets[k] = store_offset(store, part_at(s, k).name.text);
}

void portraits_add(struct growing *file, const int64_t *offsets, const struct settings *s,
                   int64_t row, int64_t first, struct matrix portraits,
                   const struct omissions *omissions, double *room)
{
    for (int k = 0; k < parts_of(s); k++) {
        const struct part part = part_at(s, k);
        for (int64_t j = 0; j < portraits.columns; j++) {
            const bool empty = is_omitted(omissions, part.name.text) &&
                               !keeps_values(omissions, portrayed_member(&s->portraits, first + j));
            for (int64_t i = 0; i < part.count; i++)
                room[j * part.count + i] = empty ? NAN : AT(portraits, part.first + i, j);
        }
        const int64_t before = row * portrayed_count(&s->portraits, s->design.members) + first,
                      bytes = part.count * (int64_t)sizeof(double);
        growing_write(file, offsets[k] + before * bytes, room, (size_t)(portraits.columns * bytes));
    }
}
