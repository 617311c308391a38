#include "support.h"

#include <unistd.h>

int run_program(const struct CMUnitTest *tests, int test_count, int word_count, char **words)
{
    if (word_count < 2)
        return _cmocka_run_group_tests("tests", tests, (size_t)test_count, NULL, NULL) > 0;
    const bool listing = strcmp(words[1], "--list") == 0;
    for (const struct CMUnitTest *test = tests; test < tests + test_count; test++)
        if (listing)
            puts(test->name);
        else if (strcmp(words[1], test->name) == 0)
            return _cmocka_run_group_tests("tests", test, 1, NULL, NULL);
    if (!listing) fprintf(stderr, "no test is named \"%s\"\n", words[1]);
    return !listing;
}

void check_between(double got, double low, double high, const char *what, const char *file,
                   int line)
{
    if (got >= low && got <= high) return;
    cm_print_error("%s is %.15g, not between %.15g and %.15g\n", what, got, low, high);
    _fail(file, line);
}

static void assert_sound(const picrom_error *error)
{
    if (error->status) stop_test("%s\n", error->message);
}

picrom_case *load_case(const char *name, const char *changes)
{
    char path[256], words[2048], *rest = NULL;
    picrom_error error = {0};
    snprintf(path, sizeof path, "tests/cases/%s.json", name);
    if (access(path, F_OK) != 0) snprintf(path, sizeof path, "cases/%s.json", name);
    snprintf(words, sizeof words, "%s", changes);
    picrom_case *document = case_read(path, &error);
    for (char *key = strtok_r(words, " ", &rest); document && key;
         key = strtok_r(NULL, " ", &rest)) {
        char *equals = strchr(key, '=');
        *equals = 0;
        case_set(document, key, equals + 1, &error);
    }
    assert_sound(&error);
    return document;
}

const char *scratch_path(const char *name)
{
    static char path[1024];
    snprintf(path, sizeof path, "%s/picrom_%s", getenv("TMPDIR") ? getenv("TMPDIR") : P_tmpdir,
             name);
    return path;
}

FILE *open_file(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);
    if (!file) stop_test("%s cannot be opened\n", path);
    return file;
}

struct rig *rig_open(struct backend *backend, const char *name, const char *format, ...)
{
    char changes[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(changes, sizeof changes, format, arguments);
    va_end(arguments);
    return rig_start(backend, load_case(name, changes));
}

struct rig *rig_start(struct backend *backend, picrom_case *document)
{
    struct rig *rig = calloc(1, sizeof *rig);
    struct context *context = &rig->context;
    picrom_error error = {0};
    context_open(context, document, &(picrom_options){.backend = "cpu"}, FOR_RUN, &error);
    assert_sound(&error);
    if (backend) {
        context->problem.backend->ops.destroy(context->problem.backend);
        context->problem.backend = context->arena.backend = backend;
        backend->listener = &context->listener;
        context->failure = context->comm.failure = &backend->failure;
    }
    context_admit(context, (struct footprint){0});
    case_destroy(document);
    rig->table = rig_matrix(rig, context->settings.design.members,
                            diagnostic_count(&context->settings.columns));
    rig->model = model_create(&context->traits, &context->problem);
    assert_sound(context->failure);
    return rig;
}

struct matrix rig_advance(struct rig *rig, int64_t steps)
{
    if (steps) model_advance(rig->model, steps);
    model_observe(rig->model, rig->table);
    assert_sound(rig->context.failure);
    return rig->table;
}

struct matrix rig_matrix(struct rig *rig, int64_t rows, int64_t columns)
{
    return arena_host_matrix(&rig->context.arena, rows, columns);
}

struct matrix rig_fetch(struct rig *rig, struct matrix backend_matrix)
{
    const struct matrix copy = rig_matrix(rig, backend_matrix.rows, backend_matrix.columns);
    download_matrix(rig->context.problem.backend, copy, backend_matrix);
    assert_sound(rig->context.failure);
    return copy;
}

struct matrix rig_particles(struct rig *rig)
{
    const int64_t members = rig->table.rows, particles = mesh_of(&rig->context.problem)->total;
    const struct matrix one = arena_matrix(&rig->context.arena, particles, 2),
                        all = rig_matrix(rig, particles, 2 * members);
    for (int64_t s = 0; s < members; s++) {
        rig->model->type->state(rig->model, s, one);
        for (int j = 0; j < 2; j++)
            download_matrix(rig->context.problem.backend, columns_of(all, s + j * members, 1),
                            columns_of(one, j, 1));
    }
    assert_sound(rig->context.failure);
    return all;
}

void rig_close(struct rig *rig)
{
    picrom_error error = {0};
    model_destroy(rig->model);
    context_close(&rig->context, &error);
    free(rig);
    assert_sound(&error);
}

static double square_of(struct matrix a, double times, struct matrix b)
{
    double sum = 0;
    for (int64_t j = 0; j < a.columns; j++)
        for (int64_t i = 0; i < a.rows; i++) sum += pow(AT(a, i, j) - times * AT(b, i, j), 2);
    return sum;
}

double norm_of(struct matrix a) { return sqrt(square_of(a, 0, a)); }
double gap_between(struct matrix a, struct matrix b)
{
    return sqrt(square_of(a, 1, b)) / norm_of(b);
}

struct hearing {
    int heard;
    struct text failures;
};

static void hear(void *context, const struct verdict *verdict)
{
    struct hearing *hearing = context;
    hearing->heard++;
    if (!has_passed(verdict))
        text_add(&hearing->failures, " %s is off by %.2g;", verdict->name, verdict->error);
}

static void assert_agreement(struct backend *backend, struct shape shape, bool weighted,
                             void (*try)(const struct trial *))
{
    struct hearing hearing = {0};
    try(&(struct trial){.backend = backend,
                        .shape = shape,
                        .hear = hear,
                        .context = &hearing,
                        .weighted = weighted});
    assert_sound(&backend->failure);
    assert_true(hearing.heard > 0);
    if (hearing.failures.length)
        stop_test("%s with %d particles, %d members, rank %d, %d cells of degree %d:%s\n",
                  backend->isa, (int)shape.particles, (int)shape.members, (int)shape.rank,
                  shape.cells, shape.degree, hearing.failures.data);
}

void assert_operations_agree(struct backend *backend, struct shape shape)
{
    assert_agreement(backend, shape, false, try_operations);
}
void assert_models_agree(struct backend *backend, struct shape shape)
{
    assert_agreement(backend, shape, false, try_models);
}

void assert_grids_agree(struct backend *backend, int cells, int velocities, int members)
{
    for (int weighted = 0; weighted < 2; weighted++)
        assert_agreement(backend, (struct shape){velocities, members, 1, cells, 1}, weighted,
                         try_grid);
}

void assert_collisions_agree(struct backend *backend, int cells, int velocities, int members)
{
    assert_agreement(backend, (struct shape){velocities, members, 1, cells, 1}, false,
                     try_collisions);
}

void assert_weighted_operations_agree(struct backend *backend, struct shape shape)
{
    assert_agreement(backend, shape, true, try_operations);
}
void assert_weighted_models_agree(struct backend *backend, struct shape shape)
{
    assert_agreement(backend, shape, true, try_models);
}
