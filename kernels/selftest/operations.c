/* The operations run in an order in which each one's output is valid input for later ones. Before
 * each, the back end under test gets a copy of the reference's memory, so errors do not carry
 * over. */
#include "backend_pair.h"
#include "base/machine.h"
#include "composed.h"
#include "definitions.h"
#include "models/lowrank/stepper.h"
#include "shared/philox.h"
#include "shared/pic/mesh.h"
#include "solvers/pic/particle_set.h"

struct bench {
    struct backend *backend;
    struct mesh mesh;
    struct state state;
    struct eim eim;
    /* `stepper` has one sample more than one round of pivoting gives; `usual` has the default. */
    struct stepper stepper, usual;
    struct particle_set particle_set;
    struct loader loader;
    struct fields fields, linearised;
    struct matrix velocity, force, weights, small_weights, tall, right, values;
};

/* What an operation wrote, and how many doubles it had to read and write. */
struct written {
    double traffic;
    struct matrix reals[3];
    const int64_t *indices;
    int64_t index_count;
    bool up_to_signs;
    /* If set, this also checks the operation against the equations that define it. */
    double (*residual)(struct backend *backend, int64_t rank);
};

static double size_of(struct matrix m) { return (double)m.rows * (double)m.columns; }
static struct reduced all_members(const struct bench *b)
{
    return (struct reduced){b->state.basis, b->state.y, NULL};
}

static struct matrix fields_of(const struct bench *b, struct fields fields, int64_t count)
{
    return packed_matrix(fields.field, count * field_size(&b->mesh), 1);
}

static struct written load(const struct bench *b)
{
    const struct particles *p = &b->particle_set.particles;
    load_particles(&b->loader, b->loader.problem->ensemble, NULL, p->x, p->v);
    return (struct written){2 * size_of(p->x), .reals = {p->x, p->v}};
}

static struct written push(const struct bench *b)
{
    const struct particles *p = &b->particle_set.particles;
    RUN(b->backend, push, .mesh = b->mesh, .particles = *p, .kick = 0.1, .drift = 7, .steps = 1);
    return (struct written){4 * size_of(p->x),
                            .reals = {p->x, p->v, fields_of(b, p->fields, p->x.columns)}};
}

static struct written measure(const struct bench *b)
{
    const struct matrix sums = b->particle_set.sums;
    RUN(b->backend, measure, .mesh = b->mesh, .particles = b->particle_set.particles, .kick = 0.1,
        .basis = b->state.basis, .y = b->state.y, .w = b->state.w, .velocity = b->velocity,
        .sums = sums);
    return (struct written){
        3 * size_of(b->velocity),
        .reals = {b->velocity, columns_of(sums, SUM_V, 2), columns_of(sums, SUM_XX, 2)}};
}

static struct written linearise(const struct bench *b)
{
    const struct particles p = {b->particle_set.particles.x, b->particle_set.particles.v,
                                b->linearised, b->particle_set.particles.couplings};
    RUN(b->backend, linearise, .mesh = b->mesh, .particles = p, .basis = b->state.basis,
        .y = b->state.y, .kick = 0.1, .drift = 0.2);
    return (struct written){5 * size_of(p.x), .reals = {p.x, p.v}};
}

static struct written gram(const struct bench *b)
{
    RUN(b->backend, gram, .left = b->state.frame, .right = b->state.frame,
        .out = b->stepper.overlap);
    return (struct written){size_of(b->state.frame), .reals = {b->stepper.overlap}};
}

static struct written retract(const struct bench *b)
{
    RUN(b->backend, retract, .overlap = b->stepper.overlap, .factor = b->stepper.factor);
    return (struct written){size_of(b->stepper.overlap), .reals = {b->stepper.factor},
                            .residual = retract_residual};
}

static struct written reorthonormalise(const struct bench *b)
{
    const struct state *s = &b->state;
    RUN(b->backend, reorthonormalise, .overlap = b->stepper.orthogonality, .basis = s->basis,
        .y = s->y, .w = s->w);
    return (struct written){2 * size_of(s->basis), .reals = {s->basis, s->yw},
                            .residual = reorthonormalise_residual};
}

static struct written scale(const struct bench *b)
{
    RUN(b->backend, scale, .in = b->particle_set.particles.v, .out = b->velocity,
        .factors = b->particle_set.particles.x.data);
    return (struct written){2 * size_of(b->velocity), .reals = {b->velocity}};
}

static struct written svd(const struct bench *b)
{
    RUN(b->backend, svd, .a = b->tall, .right = b->right, .values = b->values.data);
    return (struct written){size_of(b->tall), .reals = {b->values, b->right}, .up_to_signs = true,
                            .residual = svd_residual};
}

static struct written pivot_and_sample(const struct bench *b)
{
    const struct samples *s = &b->stepper.samples;
    const struct choose_args choice = samples_choice(s, &b->state);
    composed_choose(b->backend, &choice);
    return (struct written){2 * (double)s->count * size_of(b->state.yw),
                            .reals = {s->coordinates, s->y, s->fit}, .indices = s->chosen,
                            .index_count = s->count};
}

static struct written weigh(const struct bench *b)
{
    const struct stepper *s = &b->stepper;
    RUN(b->backend, gram, .left = b->state.yw,
        .right = columns_of(b->state.members, 1, s->products.columns), .out = s->products);
    RUN(b->backend, weigh, .weighting = s->weighting, .products = s->products, .w = b->state.w,
        .fit = s->samples.fit, .chosen = s->samples.chosen, .scale = 1, .weights = s->weights);
    return (struct written){size_of(b->state.members), .reals = {s->weights}};
}

static struct written choose_for(const struct stepper *s)
{
    stepper_choose(s);
    return (struct written){2 * (double)s->samples.count * size_of(s->state->yw),
                            .reals = {s->samples.coordinates, s->samples.fit, s->weights},
                            .indices = s->samples.chosen, .index_count = s->samples.count};
}

static struct written choose(const struct bench *b) { return choose_for(&b->usual); }
static struct written choose_more(const struct bench *b) { return choose_for(&b->stepper); }

static struct written deposit(const struct bench *b)
{
    RUN(b->backend, deposit, .mesh = b->mesh, .members = all_members(b), .out = b->fields);
    return (struct written){size_of(b->state.basis),
                            .reals = {fields_of(b, b->fields, b->state.y.rows)}};
}

static struct gather_args second_rate(const struct bench *b)
{
    const int64_t n = b->state.rank;
    return (struct gather_args){.mesh = b->mesh,
                                .members = all_members(b),
                                .field = b->fields.field,
                                .force = b->force,
                                .weights = b->weights,
                                .rate = columns_of(b->state.frame, 2 * n, n),
                                .frame = b->state.frame,
                                .overlap = columns_of(b->stepper.overlap, 2 * n, n)};
}

static struct written gather(const struct bench *b)
{
    const struct gather_args a = second_rate(b);
    RUN_WITH(b->backend, gather, &a);
    return (struct written){size_of(a.frame), .reals = {a.force, a.rate, a.overlap}};
}

/* The weights make the rate as small as a step's, for which the retraction is well conditioned. */
static struct written stage(const struct bench *b)
{
    struct gather_args a = second_rate(b);
    a.weights = b->small_weights;
    RUN(b->backend, gram, .left = a.frame, .right = a.frame, .out = b->stepper.overlap);
    RUN(b->backend, stage, a, {.overlap = b->stepper.overlap, .factor = b->stepper.factor});
    return (struct written){2 * size_of(a.frame), .reals = {a.rate, a.overlap, b->stepper.factor}};
}

static struct written draw_and_build(const struct bench *b)
{
    const struct terms *terms = &b->eim.greedy.terms;
    const int64_t count = (int64_t)b->eim.greedy.modes.count * terms->capacity;
    eim_build(&b->eim, &b->state, 7);
    return (struct written){2 * size_of(b->state.basis),
                            .reals = {packed_matrix(terms->weight, count, 1)},
                            .indices = terms->particle, .index_count = count};
}

static struct written kick(const struct bench *b)
{
    /* With W at zero, the result is the force alone. */
    fill_matrix(&(struct arena){.backend = b->backend}, b->state.w, 0, 0);
    eim_kick(&b->eim, &b->state, b->state.basis, 0.1, drive_at(&b->eim.drive, 3, 1));
    return (struct written){size_of(b->state.yw), .reals = {b->state.w}};
}

static struct written combine(const struct bench *b)
{
    const struct state *s = &b->state;
    RUN(b->backend, combine, .in = s->frame, .factor = b->stepper.factor, .out = s->basis,
        .scale = 0.5, .overlap = b->stepper.orthogonality);
    RUN(b->backend, combine, .in = b->weights, .factor = b->stepper.factor, .transposed = true,
        .out = columns_of(s->members, 1, 3 * s->rank), .scale = -2, .add = true);
    return (struct written){size_of(s->frame) + size_of(s->basis),
                            .reals = {s->basis, b->stepper.orthogonality, s->members}};
}

/* A position's last bit can flip its fixed-point offset by 2^-38 = 4e-12, and a field's
 * coefficients at degree 3 magnify that up to 90 times. */
#define FIXED_POINT 4e-10

/* The tolerances are wider where a triangular solve magnifies rounding by its condition number. */
static const struct {
    const char *name;
    struct written (*run)(const struct bench *);
    double tolerance;
} operations[] = {
    {"load", load, 1e-12},
    {"push", push, FIXED_POINT},
    {"measure", measure, 1e-12},
    {"linearise", linearise, FIXED_POINT},
    {"gram", gram, 1e-12},
    {"retract", retract, 1e-12},
    {"reorthonormalise", reorthonormalise, 1e-12},
    {"scale", scale, 1e-15},
    {"svd", svd, 1e-11},
    {"pivot, sample", pivot_and_sample, 1e-11},
    {"weigh", weigh, 1e-11},
    {"choose", choose, 1e-11},
    {"choose, 2 rounds", choose_more, 1e-11},
    {"deposit", deposit, FIXED_POINT},
    {"gather", gather, 1e-12},
    {"stage", stage, 1e-12},
    {"draw, eim_build", draw_and_build, 1e-9},
    {"eim_kick", kick, 1e-10},
    {"combine", combine, 1e-12},
};

static void bench_create(struct bench *b, struct arena *arena, const struct problem *problem,
                         const struct method *method, int64_t n)
{
    const int64_t members = problem->ensemble.count;
    *b = (struct bench){.backend = problem->backend, .mesh = *mesh_of(problem)};
    b->state = state_create(arena, problem, n);
    b->eim = eim_create(arena, problem, method, &b->state, eim_modes(arena, problem, method));
    b->stepper =
        stepper_create(arena, problem, &b->state, &b->eim, 2 * n + 1, WEIGHTS_LEAST_SQUARES);
    b->usual = stepper_create(arena, problem, &b->state, &b->eim, AUTO, WEIGHTS_LEAST_SQUARES);
    b->particle_set = particle_set_create(arena, problem, problem->ensemble);
    b->loader = loader_create(arena, problem, members);
    b->fields = fields_create(arena, &b->mesh, members, 0);
    b->linearised = fields_create(arena, &b->mesh, 2 * members, 1);
    b->fields.drive = b->linearised.drive = b->particle_set.particles.fields.drive;
    b->velocity = arena_matrix(arena, b->mesh.particles, members);
    b->force = arena_matrix(arena, members, n);
    b->weights = arena_matrix(arena, members, n);
    b->small_weights = arena_matrix(arena, members, n);
    b->tall = arena_matrix(arena, members + 2 * n, 2 * n);
    b->right = arena_matrix(arena, 2 * n, 2 * n);
    b->values = arena_matrix(arena, 2 * n, 1);
}

/* Fills a matrix with random numbers and its padding with NaN, which no operation may let into a
 * result. */
static void randomise(struct matrix m, double size, uint64_t *draws)
{
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t i = 0; i < m.stride; i++)
            AT(m, i, j) = i < m.rows ? size * (2 * uniform(1, STREAM_DESIGN, (*draws)++) - 1) : NAN;
}

static void make_input(const struct bench *b)
{
    const double size = sqrt(size_of(b->state.basis));
    const struct matrix near_identity = b->stepper.orthogonality;
    uint64_t draws = 0;
    randomise(b->state.frame, 1 / size, &draws);
    randomise(b->state.yw, 3 * b->mesh.cells * size, &draws);
    randomise(b->weights, 1, &draws);
    randomise(b->tall, 1, &draws);
    randomise(near_identity, 0.01, &draws);
    for (int64_t k = 0; k < near_identity.rows; k++) AT(near_identity, k, k) += 1;
    randomise(b->small_weights, 1 / (size * b->mesh.cells * sqrt((double)b->weights.rows)), &draws);
}

static void drop_signs(struct matrix m)
{
    for (int64_t j = 0; j < m.columns; j++)
        for (int64_t i = 0; i < m.rows; i++) AT(m, i, j) = fabs(AT(m, i, j));
}

static double compare(struct backend *backend, const struct written *got,
                      const struct written *wanted)
{
    struct arena arena = {.backend = backend};
    double error = 0;
    for (int k = 0; k < 3; k++) {
        const struct matrix copy =
            arena_host_matrix(&arena, got->reals[k].rows, got->reals[k].columns);
        download_matrix(backend, copy, got->reals[k]);
        if (!arena_ready(&arena)) break;
        if (wanted->up_to_signs) {
            drop_signs(copy);
            drop_signs(wanted->reals[k]);
        }
        error = worse(error, distance(copy, wanted->reals[k]));
    }
    int64_t *indices = arena_host(&arena, got->index_count, sizeof *indices);
    if (got->indices) download(backend, indices, got->indices, got->index_count, sizeof *indices);
    for (int64_t i = 0; arena_ready(&arena) && i < got->index_count; i++)
        if (indices[i] != wanted->indices[i]) error = worse(error, 1);
    arena_free(&arena);
    return error;
}

static double best_time(struct written (*run)(const struct bench *), const struct bench *b)
{
    double best = INFINITY;
    for (int repeat = 0; repeat < 5 && (repeat == 0 || best < 0.1); repeat++) {
        const double began = wall_seconds();
        run(b);
        b->backend->ops.finish(b->backend);
        best = fmin(best, wall_seconds() - began);
    }
    return best;
}

void try_operations(const struct trial *trial)
{
    const char *const changes[] = {"model",
                                   "hrom",
                                   "reduction.force",
                                   "eim",
                                   "eim.harmonics",
                                   "2",
                                   "eim.samples",
                                   "3",
                                   "eim.candidates",
                                   "300",
                                   "eim.oversampling",
                                   trial->shape.rank % 2 ? "0" : "2",
                                   NULL};
    struct backend_pair pair;
    struct bench benches[PAIRED];
    struct model_traits traits;
    if (!backend_pair_open(&pair, trial, changes)) goto done;
    traits = traits_of(&pair.settings, pair.problem);
    for (int side = 0; side < PAIRED; side++)
        bench_create(&benches[side], &pair.arena[side], &pair.problem[side],
                     (const void *)&traits.options, trial->shape.rank);
    if (backend_pair_is_sound(&pair)) make_input(&benches[REFERENCE]);
    for (size_t i = 0; i < sizeof operations / sizeof *operations && backend_pair_is_sound(&pair);
         i++) {
        arena_mirror(&pair.arena[TRIED], &pair.arena[REFERENCE]);
        const struct written wanted = operations[i].run(&benches[REFERENCE]),
                             got = operations[i].run(&benches[TRIED]);
        struct verdict verdict = {.name = operations[i].name,
                                  .error = compare(trial->backend, &got, &wanted),
                                  .tolerance = operations[i].tolerance,
                                  .bytes = got.traffic * sizeof(double)};
        if (got.residual)
            verdict.error = worse(verdict.error, got.residual(trial->backend, trial->shape.rank));
        if (trial->timed) verdict.seconds = best_time(operations[i].run, &benches[TRIED]);
        if (backend_pair_is_sound(&pair)) trial->hear(trial->context, &verdict);
    }
done:
    backend_pair_close(&pair);
}
