#include "growth.h"

/* The samples' error at any one time may be this share of the tolerance. The rest is for the other
 * members, whose corrections are only interpolated, and for the margin of the held-out ones. */
#define SAMPLES_SHARE 0.6
/* The state's error flatters, since most of a position is mere free streaming. So the initial state
 * may be off by only this share of the tolerance. */
#define INITIAL_SHARE 0.01

/* The present error is taken to last for this share of the time so far. The end time plays no part,
 * so that a run which is extended has the bits of an unbroken one. */
#define FORESIGHT 0.5

/* A state has a reserve if this many times its error would still do. */
#define RESERVE 1.5

/* A state with a smaller relative error is exact. Its field may still be far off, if that is mere
 * rounding too, as in a uniform plasma. */
#define ROUNDING 1e-13

void growth_start(struct growth *g, struct arena *arena, const struct indicator *indicator,
                  const struct summer *summer, const struct tolerances *tolerances)
{
    const int64_t count = indicator->members.count;
    *g = (struct growth){indicator, summer, tolerances, .problem = *indicator->problem};
    g->problem.ensemble = indicator->members;
    g->reader = field_reader_create(arena, &g->problem);
    g->fields = fields_create(arena, mesh_of(&g->problem), count, 0);
    g->yw = arena_host_matrix(arena, count, 2 * indicator->method->max_rank);
    g->sums = arena_host_matrix(arena, count, SUMS + g->problem.columns->species);
    for (int side = 0; side < SIDES; side++)
        g->tables[side] = diagnostics_table(arena, &g->problem, count);
    g->past = arena_host(arena, count * g->tables->columns, sizeof *g->past);
    g->scales = arena_host(arena, count, sizeof *g->scales);
    g->distances = arena_host(arena, count, sizeof *g->distances);
    for (int64_t s = 0; arena_ready(arena) && s < count; s++)
        g->scales[s] = column_scales_of(&g->problem, s);
}

void growth_begin_test(struct growth *g)
{
    const struct particle_set *full = &g->indicator->estimate;
    const struct matrix sums = particle_set_sums(full);
    diagnose_fields(&g->reader, particle_set_own_fields(full), sums, g->tables[FULL_MODELS]);
}

static void observe_low_rank(const struct growth *g, const struct state *state)
{
    struct backend *backend = g->problem.backend;
    const struct matrix yw = indicator_pick(g->indicator, state),
                        on_host = columns_of(g->yw, 0, yw.columns);
    download_matrix(backend, on_host, yw);
    sum_over_particles(g->summer, state, on_host, g->sums);
    RUN(backend, deposit, .mesh = *mesh_of(&g->problem),
        .members = {state->basis, columns_of(yw, 0, state->rank), NULL}, .out = g->fields);
    diagnose_fields(&g->reader, g->fields.field, g->sums, g->tables[MODELS_OWN]);
}

static void add_present(const struct growth *g, int64_t sample, int64_t column,
                        struct distance *distance)
{
    distance_add_column(distance, &g->scales[sample], column,
                        AT(g->tables[MODELS_OWN], sample, column),
                        rows_of(g->tables[FULL_MODELS], sample, 1));
}

/* The error that the run will have if the present one lasts for a while. So accuracy that the run
 * has had to spare, as while a wave was still large, is spent later. */
static double foreseen_error(const struct growth *g, int64_t column, double factor)
{
    const double tests = fmax(1, FORESIGHT * (double)g->tests);
    for (int64_t s = 0; s < g->yw.rows; s++) {
        const struct distance past = g->past[column * g->yw.rows + s];
        struct distance present = {0};
        add_present(g, s, column, &present);
        present.misfit *= factor * factor;
        g->distances[s] = (struct distance){past.misfit + tests * present.misfit,
                                            past.norm + tests * present.norm};
    }
    return over_members(g->distances, g->yw.rows, false).error;
}

/* The column that an output is measured from. The field energy stands for a stored field or
 * distribution. */
static int64_t column_behind(const struct problem *problem, const char *name)
{
    const int64_t output = output_find(problem->columns, problem->quantities, name),
                  quantity = output - diagnostic_count(problem->columns);
    if (output < 0) return FIELD_ENERGY;
    return quantity < 0 ? output : problem->quantities->list[quantity].column;
}

bool growth_suffices(const struct growth *g, const struct state *state, enum margin margin)
{
    const struct tolerances *all = g->tolerances;
    observe_low_rank(g, state);
    if (g->indicator->value < ROUNDING) return true;
    for (const struct tolerance *t = all->list; t < all->list + all->count; t++)
        if (foreseen_error(g, column_behind(&g->problem, t->name),
                           margin == WITH_RESERVE ? RESERVE : 1) > SAMPLES_SHARE * t->value)
            return false;
    return true;
}

void growth_end_test(struct growth *g)
{
    for (int64_t j = 0; j < g->tables->columns; j++)
        for (int64_t s = 0; s < g->yw.rows; s++) add_present(g, s, j, &g->past[j * g->yw.rows + s]);
    g->tests++;
}

double growth_initial_error(const struct tolerances *tolerances)
{
    double least = 1;
    for (int k = 0; k < tolerances->count; k++) least = fmin(least, tolerances->list[k].value);
    return INITIAL_SHARE * least;
}

void growth_exchange(struct growth *g, struct archive *archive)
{
    archive_host(archive, "adapt/distances", ELEMENT_REAL, g->past,
                 2 * g->yw.rows * g->tables->columns);
    archive_number(archive, "adapt/tests", ELEMENT_LONG, &g->tests);
}
