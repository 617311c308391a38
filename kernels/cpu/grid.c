/* The grid in phase space. A member stays in the cache over all the steps of an operation. */
#include "colliding.h"
#include "shared/grid/field.h"

/* A part is the velocities of one species whose sums are formed together. Threads may divide a
 * member's parts, and so change no bits. */
enum { PART = 2 * CHUNK };

/* A member of fewer points is not worth the threads' meetings, of which a step has two. */
enum { FEWEST_SHARED_POINTS = 1 << 15 };

struct part {
    int64_t species, first, end;
};

/* The sizes that all members share. */
struct plan {
    const struct evolve_args *a;
    int64_t parts, strips, points;
    int64_t taps;   /* of the widest stencil */
    int64_t stride; /* of the kicked strips */
    int64_t padded; /* the cells, in whole vectors */
};

/* What the threads that work on one member share. */
struct common {
    int64_t member, spare;
    struct strip *strips;
    vec *weights;
    double *densities[2]; /* of each part, from the even and from the odd half steps */
    struct velocity_sums *sums;
};

/* What each thread has for itself. */
struct own {
    struct grid_work work;
    struct kicks *kicks;
    vec *kicked, *densities;
    struct collision_cache caches[MAX_GRID_SPECIES];
    int64_t first_part, end_part;
    int64_t first_cell, end_cell; /* whose collisions it takes */
    bool is_shared, is_first; /* whether there are other threads, and whether this one leads them */
};

static struct plan plan_of(const struct evolve_args *a)
{
    struct plan p = {a, .padded = LANES * ceil_div(a->cells, LANES)};
    for (int64_t k = 0; k < a->species_count; k++) {
        p.parts += ceil_div(a->species[k].velocities, PART);
        p.points += a->species[k].velocities * a->cells;
    }
    for (int64_t k = 0; k < a->members * a->species_count; k++)
        p.taps = max64(p.taps, widest_stencil(a->axes[k], a->step / 2, a->cells));
    p.strips = p.parts * (PART / LANES);
    p.stride = (a->cells + p.taps + ABREAST) | 1;
    return p;
}

static struct part part_at(const struct evolve_args *a, int64_t index)
{
    int64_t k = 0;
    while (index >= ceil_div(a->species[k].velocities, PART))
        index -= ceil_div(a->species[k++].velocities, PART);
    return (struct part){k, index * PART, min64(a->species[k].velocities, (index + 1) * PART)};
}

/* Takes whole cache lines from a block of memory, which is NULL while its size is being found. */
static void *take(char *block, size_t *used, int64_t count, size_t size)
{
    void *taken = block ? block + *used : NULL;
    *used += 64 * (size_t)ceil_div(count * (int64_t)size, 64);
    return taken;
}

static size_t lay_out(const struct plan *p, char *block, struct common *c, struct own *o)
{
    size_t used = 0;
    c->strips = take(block, &used, p->strips, sizeof *c->strips);
    c->weights = take(block, &used, p->strips * p->taps, sizeof(vec));
    for (int k = 0; k < 2; k++)
        c->densities[k] = take(block, &used, p->parts * p->padded, sizeof(double));
    c->sums = take(block, &used, p->parts, sizeof *c->sums);
    o->kicks = take(block, &used, p->padded / LANES, sizeof *o->kicks);
    o->kicked = take(block, &used, CHUNK_STRIPS * p->stride, sizeof(vec));
    o->densities = take(block, &used, p->a->cells, sizeof(vec));
    double *work = take(block, &used, grid_work_size(p->a) + LANES, sizeof *work);
    if (work) o->work = grid_work_at(p->a, work);
    for (int64_t k = 0; k < p->a->species_count; k++) {
        const int64_t velocities = p->a->species[k].velocities;
        if (!p->a->species[k].collision_operator) continue;
        o->caches[k].room = take(block, &used, collision_room(velocities), sizeof(vec));
        for (int i = 0; i < 2; i++)
            o->caches[k].contractions[i] = take(block, &used, velocities, sizeof(struct stencil));
    }
    return used;
}

static void meet(const struct own *o)
{
    if (!o->is_shared) return;
#pragma omp barrier
}

/* A member's f lies in its own place after an even number of half steps, and else in its spare. */
static double *f_at(const struct evolve_args *a, const struct common *c, int64_t k,
                    int64_t half_steps)
{
    const struct grid_species *s = &a->species[k];
    return half_steps % 2 ? s->spare + c->spare * a->cells * s->pitch
                          : s->f + c->member * a->cells * s->pitch;
}

static void store_densities(const struct plan *p, const struct own *o, double *to)
{
    for (int64_t i = 0; i < p->a->cells; i++) {
        to[i] = vec_sum(o->densities[i]);
        o->densities[i] = splat(0);
    }
}

/* Plans a part's drifts, and finds its densities in the order in which a drift does. */
static void start_part(const struct plan *p, const struct common *c, const struct own *o,
                       int64_t index)
{
    const struct evolve_args *a = p->a;
    const struct part part = part_at(a, index);
    const double *f = f_at(a, c, part.species, 0);
    for (int64_t j = part.first, s = index * (PART / LANES); a->steps && j < part.end;
         j += LANES, s++)
        c->strips[s] = plan_strip(axes_of(a, c->member)[part.species], j, a->step / 2, a->cells,
                                  c->weights + s * p->taps);
    for (int64_t i = 0; i < a->cells; i++) {
        vec sum = splat(0);
        for (int64_t j = part.first; j < part.end; j += LANES)
            sum += vec_load(f + i * a->species[part.species].pitch + j);
        o->densities[i] = sum;
    }
    store_densities(p, o, c->densities[0] + index * p->padded);
}

static void find_kicks(const struct plan *p, const struct common *c, const struct own *o, int64_t k)
{
    const struct evolve_args *a = p->a;
    for (int64_t i = 0; i < a->cells; i += LANES) {
        struct kicks *kicks = &o->kicks[i / LANES];
        const vec whole = vec_stencil_at(vec_load(o->work.shifts + k * a->cells + i),
                                         axes_of(a, c->member)[k].filter, kicks->weights);
        for (int lane = 0; lane < LANES; lane++)
            kicks->shifts[lane] = kick_shift(whole[lane], a->species[k].velocities);
    }
}

/* The kick and the drift of that half step. */
static void advect_part(const struct plan *p, const struct common *c, const struct own *o,
                        int64_t index, int64_t half_steps)
{
    const struct evolve_args *a = p->a;
    const struct part part = part_at(a, index);
    const int64_t cells = a->cells, stride = p->stride, pitch = a->species[part.species].pitch,
                  velocities = a->species[part.species].velocities;
    const double *from = f_at(a, c, part.species, half_steps),
                 *restoring = a->species[part.species].restoring + c->member * pitch;
    double *to = f_at(a, c, part.species, half_steps + 1);
    const struct strip *strip = c->strips + index * (PART / LANES);
    const struct kicks *kicks = o->kicks;
    vec *kicked = o->kicked;
    if (!part.first || index == o->first_part) find_kicks(p, c, o, part.species);
    for (int64_t first = part.first; first < part.end; first += CHUNK) {
        const int64_t strips = ceil_div(min64(CHUNK, part.end - first), LANES);
        const int64_t in_last = velocities - first - (strips - 1) * LANES;
        for (uint64_t i = 0; i < (uint64_t)cells; i++)
            kick_row(&kicks[i / LANES], (int)(i % LANES), from + (int64_t)i * pitch, restoring,
                     velocities, first, strips, kicked + i, stride);
        /* The lanes past the last velocity belong to the gap of zeros. */
        for (int64_t i = (strips - 1) * stride;
             in_last < LANES && i < (strips - 1) * stride + cells; i++)
            kicked[i] = vec_head(kicked[i], in_last);
        for (int64_t s = 0; s < strips; s++)
            drift_strip(*strip++, kicked + s * stride,
                        (struct drift_target){to + first + s * LANES, pitch, o->densities}, cells);
    }
    store_densities(p, o, c->densities[(half_steps + 1) % 2] + index * p->padded);
}

static void add_densities(const struct plan *p, const struct common *c, const struct own *o,
                          int64_t half_steps)
{
    for (int64_t index = 0; index < p->parts; index++) {
        const struct part part = part_at(p->a, index);
        const double *own = c->densities[half_steps % 2] + index * p->padded;
        double *sum = moments_of(p->a, o->work, GRID_NUMBER, part.species);
        if (!part.first) memcpy(sum, own, (size_t)p->a->cells * sizeof *sum);
        for (int64_t i = 0; part.first && i < p->a->cells; i++) sum[i] += own[i];
    }
}

/* Sums over the cells first, since then no lanes are added until the end. */
static struct velocity_sums sum_part(const struct plan *p, const struct common *c,
                                     const struct own *o, struct part part)
{
    const struct evolve_args *a = p->a;
    const int64_t pitch = a->species[part.species].pitch;
    vec v = {0}, vv = {0}, power = {0};
    for (int64_t j = part.first; j < part.end;
         j += 2 * (int64_t)LANES) { /* which may reach into the gap */
        const double *f = f_at(a, c, part.species, 0) + j;
        vec numbers[2] = {0}, forces[2] = {0};
        for (int64_t i = 0; i < a->cells; i++)
#pragma GCC unroll 2
            for (int64_t s = 0; s < 2; s++) {
                const vec values = vec_load(f + i * pitch + s * LANES);
                numbers[s] += values;
                forces[s] = vec_fma(splat(o->work.total[i]), values, forces[s]);
            }
        for (int64_t s = 0; s < 2; s++) {
            const vec velocities =
                vec_velocities(axes_of(a, c->member)[part.species], j + s * LANES);
            v += velocities * numbers[s];
            vv += velocities * velocities * numbers[s];
            power += velocities * forces[s];
        }
    }
    return (struct velocity_sums){vec_sum(v), vec_sum(vv), vec_sum(power)};
}

static void make_record(const struct plan *p, const struct common *c, const struct own *o,
                        int64_t half_steps, double *record)
{
    const struct evolve_args *a = p->a;
    for (int64_t index = o->first_part; index < o->end_part; index++)
        c->sums[index] = sum_part(p, c, o, part_at(a, index));
    meet(o);
    if (!o->is_first) return;
    memcpy(record, o->work.field, (size_t)a->cells * sizeof *record);
    for (int64_t k = 0, index = 0; k < a->species_count; k++) {
        struct velocity_sums sums = {0};
        for (; index < p->parts && part_at(a, index).species == k; index++) {
            sums.v += c->sums[index].v;
            sums.vv += c->sums[index].vv;
            sums.power += c->sums[index].power;
        }
        record_species(a, c->member, half_steps, o->work, k, sums, record);
    }
    if (a->has_electrons) record_electrons(a, c->member, o->work, record);
}

static void collision_stage(const struct plan *p, const struct common *c, struct own *o,
                            int64_t half_steps)
{
    const struct evolve_args *a = p->a;
    for (int64_t k = 0; k < a->species_count; k++)
        if (collides(&a->species[k], c->member))
            collide_cells(&a->species[k], c->member, kick_kind(a, half_steps), &o->caches[k],
                          f_at(a, c, k, half_steps), o->work.shifts + k * a->cells, o->first_cell,
                          o->end_cell);
    meet(o);
}

static void advection_stage(const struct plan *p, const struct common *c, struct own *o,
                            int64_t half_steps)
{
    for (int64_t index = o->first_part; index < o->end_part; index++)
        advect_part(p, c, o, index, half_steps);
}

static void (*const stages[STAGE_KINDS])(const struct plan *, const struct common *, struct own *,
                                         int64_t) = {
    [COLLISION_STAGE] = collision_stage, [ADVECTION_STAGE] = advection_stage};

/* Every thread finds the whole field for itself, which is quicker than waiting for one. */
static void evolve_member(const struct plan *p, const struct common *c, struct own *o)
{
    const struct evolve_args *a = p->a;
    for (int64_t index = o->first_part; index < o->end_part; index++) start_part(p, c, o, index);
    for (int64_t half_steps = 0;; half_steps++) {
        double *record = record_at(a, c->member, half_steps);
        meet(o);
        add_densities(p, c, o, half_steps);
        find_field(a, c->member, o->work, a->has_electrons);
        add_waves(a, c->member, half_steps, o->work);
        if (record) make_record(p, c, o, half_steps, record);
        if (half_steps == 2 * a->steps * a->intervals) break;
        find_shifts(a, c->member, half_steps, o->work, a->has_electrons);
        for (int i = 0; i < a->stage_count; i++) stages[a->stages[i]](p, c, o, half_steps);
    }
    meet(o);
}

static void evolve(struct backend *backend, const struct evolve_args *a)
{
    const struct plan p = plan_of(a);
    const bool is_large = p.points >= FEWEST_SHARED_POINTS;
    const int offered = threads_for(backend, is_large ? a->members * p.parts : a->members);
    /* The members that are left after whole rounds of the threads are divided among them. */
    const int64_t whole =
        is_large && p.parts > 1 && 2 * (a->members % offered) <= min64(offered, p.parts)
            ? a->members - a->members % offered
            : a->members;
    const size_t bytes = lay_out(&p, NULL, &(struct common){0}, &(struct own){0});
    char *scratch = backend_scratch(backend, bytes * (size_t)offered);
    if (!scratch) return;
    int64_t spares_taken = 0;
#pragma omp parallel num_threads(offered)
    {
        const int thread = omp_get_thread_num(), threads = omp_get_num_threads();
        struct common c = {.spare = -1};
        struct own o = {.end_part = p.parts, .end_cell = a->cells, .is_first = true};
        lay_out(&p, scratch + bytes * (size_t)thread, &c, &o);
#pragma omp for schedule(dynamic)
        for (int64_t member = 0; member < whole; member++) {
            if (c.spare < 0) { /* a few members have fewer spares than there are threads */
#pragma omp atomic capture
                c.spare = spares_taken++;
            }
            c.member = member;
            evolve_member(&p, &c, &o);
        }
        lay_out(&p, scratch, &c, &(struct own){0});
        o.first_part = p.parts * thread / threads;
        o.end_part = p.parts * (thread + 1) / threads;
        o.first_cell = LANES * (p.padded / LANES * thread / threads);
        o.end_cell = min64(a->cells, LANES * (p.padded / LANES * (thread + 1) / threads));
        o.is_shared = true;
        o.is_first = thread == 0;
        for (c.spare = 0, c.member = whole; c.member < a->members; c.member++)
            evolve_member(&p, &c, &o);
    }
}

void ISA(install_grid)(struct operations *ops) { ops->evolve = evolve; }
