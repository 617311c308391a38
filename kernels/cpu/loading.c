/* Loads particles through tables of each member's inverse distributions, since solving for every
 * particle takes as long as hundreds of steps. */
#include "piecewise.h"

/* With fewer particles, the tables cost more than they save. */
enum { FEWEST_TABULATED = 4096 };
enum { GROUP = 16 };     /* members that share the work on a particle's quantiles */
enum { STRETCH = 2048 }; /* particles that a member's tables serve while they are in the cache */

/* Relative to the range of a table's values. The solves themselves stop at 1e-14. */
#define TABLE_TOLERANCE 1e-14
/* Beyond this many standard deviations lie few particles, and the rounding of their quantiles
 * shows. */
#define TABULATED_NORMAL 3.0

struct member {
    const struct load_args *args;
    int64_t index;
    struct piecewise position, velocity; /* by the quantile of x, and by the normal value */
};

static double normal_at(const void *unused, double u)
{
    (void)unused;
    return normal_quantile(u);
}

/* In a population this is an angle, and otherwise in cells. */
static double position_at(const void *context, double u)
{
    const struct member *m = context;
    const struct population_start *p = &m->args->population;
    return p->count ? rippled_angle(p->ripples + m->index * p->ripple_count, p->ripple_count, u)
                    : position_quantile(m->args, m->args->amplitudes[m->index], u);
}

static double velocity_at(const void *context, double normal)
{
    const struct member *m = context;
    const struct load_args *a = m->args;
    return velocity_quantile(a->beams + m->index * a->beam_count, a->beam_count,
                             (struct quantiles){0, erfc(-normal * ROOT_HALF) / 2, normal});
}

static void tabulate(struct member *m, const struct load_args *a, int64_t index)
{
    const struct maxwellian *beams = a->beams + index * a->beam_count;
    bool smooth = a->beam_count > 1;
    double scale = 0;
    for (int b = 0; b < a->beam_count; b++) {
        smooth &= beams[b].spread > 0;
        scale = fmax(scale, fabs(beams[b].drift) + TABULATED_NORMAL * beams[b].spread);
    }
    m->args = a;
    m->index = index;
    piecewise_build(&m->position, position_at, m, 0, 1,
                    TABLE_TOLERANCE * (a->population.count ? TWO_PI : a->mesh.cells));
    piecewise_build(&m->velocity, velocity_at, m, -TABULATED_NORMAL,
                    smooth ? TABULATED_NORMAL : -TABULATED_NORMAL, TABLE_TOLERANCE * scale);
}

static struct random_words words_of(const struct load_args *a, int64_t slot)
{
    return a->random ? philox(a->seed, STREAM_LOADING, (uint64_t)load_particle(a, slot))
                     : (struct random_words){{0}};
}

/* For a population, `normal` becomes the velocity in a beam of drift 0 and spread 1. */
static struct quantiles quantiles_at(const struct load_args *a, const struct piecewise *normal,
                                     int64_t slot)
{
    const struct population_start *p = &a->population;
    struct quantiles q =
        place_quantiles(a, load_particle(a, slot) - p->first, p->count ? p->count : a->mesh.total,
                        words_of(a, slot).word);
    q.normal = population_unit(p, piecewise_at(normal, q.v));
    return q;
}

static void load_stretch(const struct member *m, const struct quantiles *q, int64_t first,
                         int64_t count)
{
    const struct load_args *a = m->args;
    const struct maxwellian *beams = a->beams + m->index * a->beam_count;
    double *x = &AT(a->x, first, m->index), *v = &AT(a->v, first, m->index);
    for (int64_t i = 0; i < count; i++) x[i] = piecewise_at(&m->position, q[i].x);
    for (int64_t i = 0; a->population.count && i < count; i++) {
        v[i] = rippled_velocity(a, m->index, q[i].normal, x[i]);
        x[i] *= a->mesh.cells / TWO_PI;
    }
    /* In the gap between two beams, a velocity needs its quantile to the last bit, which the normal
     * value has lost. */
    for (int64_t i = 0; !a->population.count && i < count; i++) {
        const struct piece *piece = piece_for(&m->velocity, q[i].normal);
        v[i] = piece ? piece_at(piece, q[i].normal) : velocity_quantile(beams, a->beam_count, q[i]);
    }
}

static void load_from_tables(struct backend *backend, const struct load_args *a)
{
    const struct population_start *p = &a->population;
    const int64_t members = a->x.columns, begin = max64(0, p->first - a->mesh.first),
                  end =
                      p->count ? min64(a->x.rows, p->first + p->count - a->mesh.first) : a->x.rows;
    struct tables {
        struct piecewise normal;
        struct member members[];
    } *tables = backend_scratch(backend, sizeof *tables +
                                             (size_t)min64(GROUP, members) * sizeof(struct member));
    if (!tables || begin >= end) return;
    piecewise_build(&tables->normal, normal_at, NULL, 1.0 / 128, 1 - 1.0 / 128,
                    TABLE_TOLERANCE * TABULATED_NORMAL);
#pragma omp parallel num_threads(backend_threads(backend))
    for (int64_t group = 0; group < members; group += GROUP) {
        const int64_t size = min64(GROUP, members - group);
#pragma omp for schedule(dynamic)
        for (int64_t s = 0; s < size; s++) tabulate(&tables->members[s], a, group + s);
#pragma omp for schedule(dynamic)
        for (int64_t first = begin; first < end; first += STRETCH) {
            struct quantiles q[STRETCH];
            const int64_t count = min64(STRETCH, end - first);
            for (int64_t i = 0; i < count; i++) q[i] = quantiles_at(a, &tables->normal, first + i);
            for (int64_t s = 0; s < size; s++) load_stretch(&tables->members[s], q, first, count);
        }
    }
}

static void load_one_by_one(struct backend *backend, const struct load_args *a)
{
    enum { SHARING = 64 };
    const int64_t tiles = ceil_div(load_slots(a), TILE),
                  groups = ceil_div(load_members(a), SHARING);
#pragma omp parallel for schedule(dynamic) num_threads(threads_for(backend, tiles *groups))
    for (int64_t task = 0; task < tiles * groups; task++) {
        const int64_t first = task / tiles * SHARING, begin = task % tiles * TILE;
        for (int64_t slot = begin; slot < min64(begin + TILE, load_slots(a)); slot++)
            load_slot(a, slot, words_of(a, slot).word, first,
                      min64(first + SHARING, load_members(a)));
    }
}

/* The choice depends on the case alone, so that batches and processes change no bit. */
static void load(struct backend *backend, const struct load_args *a)
{
    const int64_t particles = a->population.count ? a->population.count : a->mesh.total;
    (a->probes || particles < FEWEST_TABULATED ? load_one_by_one : load_from_tables)(backend, a);
}

void ISA(install_loading)(struct operations *ops) { ops->load = load; }
