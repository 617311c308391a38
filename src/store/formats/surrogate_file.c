#include "surrogate_file.h"

#include "base/error.h"
#include "results.h"

#include <errno.h>
#include <float.h>
#include <stdio.h>
#include <stdlib.h>

#define KIND "picrom surrogate"

/* The columns of the small tables. */
enum { NODES, HELD_OUT, MODES, HAS_PHASES, COUNTS };
enum { RANGE_MIN, RANGE_MAX, RANGE_DISTRIBUTION, RANGE_NUMBERS };
enum { OPERATION, COLUMN, DEFINITION_NUMBERS };
enum { FUNCTIONS, SCALED, CALIBRATION, MEASURED_ERROR, RECIPE_NUMBERS /* and then the kernel */ };

static struct path curves_path(const struct surrogate *s, int64_t column)
{
    return path_join("curves", diagnostic_name(&s->columns, column).text);
}

static struct path formula_attribute(const struct quantity *q)
{
    struct path name;
    snprintf(name.text, sizeof name.text, "formula_%s", q->name);
    return name;
}

/* ---- Writing ---- */

/* A matrix's columns are the dataset's rows. */
static void write_table(const struct store *store, const char *path, struct matrix m,
                        struct backend *backend)
{
    struct arena arena = {.backend = backend};
    const struct matrix packed = arena_host_matrix(&arena, m.rows, m.columns);
    for (int64_t k = 0; packed.data && k < m.columns; k++)
        memcpy(&AT(packed, 0, k), &AT(m, 0, k), (size_t)m.rows * sizeof(double));
    if (packed.data && m.columns)
        store_array(store, path, H5T_NATIVE_DOUBLE, (struct extent){m.columns, m.rows},
                    packed.data);
    arena_free(&arena);
}

/* The names lie `stride` bytes apart, and none has a comma. */
static void write_names(const struct store *store, const char *attribute, const char *names,
                        size_t stride, int64_t count)
{
    struct text text = {0};
    for (int64_t k = 0; k < count; k++)
        text_add(&text, "%s%s", k ? "," : "", names + (size_t)k * stride);
    if (text.failed) fail_memory(store->folder->error);
    store_text(store, "/", attribute, text_string(&text), 0);
    text_free(&text);
}

static void write_outputs(const struct store *store, const struct surrogate *s)
{
    struct backend *backend = s->arena.backend;
    double counts[COUNTS] = {(double)s->nodes, (double)s->held_out, (double)s->columns.modes,
                             phase_of_mode(&s->columns, FIRST_MODE) >= 0},
           ranges[MAX_PARAMETERS][RANGE_NUMBERS], definitions[MAX_QUANTITIES][DEFINITION_NUMBERS];
    for (int j = 0; j < s->design.parameter_count; j++) {
        ranges[j][RANGE_MIN] = s->design.parameters[j].min;
        ranges[j][RANGE_MAX] = s->design.parameters[j].max;
        ranges[j][RANGE_DISTRIBUTION] = (double)s->design.parameters[j].distribution;
    }
    for (int k = 0; k < s->quantities.count; k++) {
        definitions[k][OPERATION] = (double)s->quantities.list[k].operation;
        definitions[k][COLUMN] = (double)s->quantities.list[k].column;
        if (s->quantities.list[k].formula)
            store_text(store, "/", formula_attribute(&s->quantities.list[k]).text,
                       s->quantities.list[k].text, 0);
    }
    write_names(store, "parameters", (const char *)s->design.parameters, sizeof(struct parameter),
                s->design.parameter_count);
    write_names(store, "species", (const char *)s->columns.names, sizeof *s->columns.names,
                max64(1, s->columns.species));
    write_names(store, "quantities", (const char *)s->quantities.list, sizeof(struct quantity),
                s->quantities.count);
    write_table(store, "counts", packed_matrix(counts, COUNTS, 1), backend);
    write_table(store, "ranges",
                packed_matrix((double *)ranges, RANGE_NUMBERS, s->design.parameter_count), backend);
    write_table(store, "definitions",
                packed_matrix((double *)definitions, DEFINITION_NUMBERS, s->quantities.count),
                backend);
    write_table(store, "time", packed_matrix(s->time, s->times, 1), backend);
}

static void write_left_empty(const struct store *store, const cJSON *left_empty)
{
    char *text = json_print(left_empty);
    if (!text) fail_memory(store->folder->error);
    store_text(store, "/", "left_empty", text, 0);
    free(text);
}

void surrogate_write(const struct folder *folder, const struct surrogate *s, const char *case_text,
                     const cJSON *left_empty)
{
    if (!case_text || !folder_writes(folder)) return;
    const int64_t solves = s->nodes + s->held_out, columns = diagnostic_count(&s->columns);
    struct arena arena = {.backend = s->arena.backend};
    const struct matrix recipes = arena_host_matrix(
        &arena, RECIPE_NUMBERS + kernel_size(s->points.rows), surrogate_outputs(s));
    struct store store = store_create(
        folder, SURROGATE_FILE,
        sizeof(double) *
                (double)((solves + 1) * (columns * s->times + s->points.rows + s->measured.rows) +
                         (recipes.rows + 512) * recipes.columns) +
            2.0 * (double)strlen(case_text) + 256.0 * cJSON_GetArraySize(left_empty),
        true);
    store_stamp(&store);
    store_text(&store, "/", "kind", KIND, 0);
    store_text(&store, "/", "case", case_text, 0);
    if (cJSON_GetArraySize(left_empty)) write_left_empty(&store, left_empty);
    store_columns(&store, &s->columns);
    write_outputs(&store, s);
    write_table(&store, "points", columns_of(s->points, 0, solves), arena.backend);
    write_table(&store, "measured", columns_of(s->measured, 0, solves), arena.backend);
    for (int64_t j = 0; j < columns; j++)
        write_table(&store, curves_path(s, j).text,
                    columns_of(rows_of(s->records, j * s->slots, s->times), 0, solves),
                    arena.backend);
    for (int64_t output = 0; recipes.data && output < recipes.columns; output++) {
        const struct recipe *r = &s->fits[output].recipe;
        const double numbers[RECIPE_NUMBERS] = {(double)r->functions, r->scaled, r->calibration,
                                                s->errors[output]};
        for (int64_t i = 0; i < recipes.rows; i++)
            AT(recipes, i, output) =
                i < RECIPE_NUMBERS ? numbers[i] : r->kernel.numbers[i - RECIPE_NUMBERS];
    }
    if (recipes.data) write_table(&store, "recipes", recipes, arena.backend);
    store_close(&store);
    arena_free(&arena);
}

/* ---- Reading, which trusts no size and no number ---- */

static bool require(const struct store *store, bool sound)
{
    return store_check(store, sound ? 0 : -1);
}

static bool is_within(double value, double low, double high)
{
    return value >= low && value <= high;
}

static bool has_extent(const struct store *store, const char *path, int64_t rows, int64_t columns)
{
    const struct extent extent = store_extent(store, path);
    return require(store, extent.rows == rows && extent.columns == columns);
}

static bool read_table(const struct store *store, const char *path, struct matrix packed)
{
    if (packed.columns && has_extent(store, path, packed.columns, packed.rows))
        store_read(store, path, H5T_NATIVE_DOUBLE, (struct extent){0},
                   (struct extent){packed.columns, packed.rows}, packed.data);
    return store_is_sound(store);
}

/* Returns the count of the names, each of which has `size` bytes. */
static int read_names(const struct store *store, const char *attribute, char *names, size_t stride,
                      size_t size, int most)
{
    char *text = store_read_text(store, attribute);
    int count = 0;
    for (const char *name = text; name && *name; count++) {
        const size_t length = strcspn(name, ",");
        if (!require(store, count < most && length && length < size)) break;
        memcpy(names + (size_t)count * stride, name, length);
        name += length + (name[length] == ',');
    }
    free(text);
    return count;
}

static bool read_parameters(const struct store *store, struct design *design)
{
    double ranges[MAX_PARAMETERS][RANGE_NUMBERS] = {{0}};
    design->parameter_count = read_names(store, "parameters", (char *)design->parameters,
                                         sizeof(struct parameter), NAME_SIZE, MAX_PARAMETERS);
    read_table(store, "ranges",
               packed_matrix((double *)ranges, RANGE_NUMBERS, design->parameter_count));
    for (int j = 0; j < design->parameter_count; j++) {
        const double *range = ranges[j];
        if (!require(store, is_within(range[RANGE_MAX] - range[RANGE_MIN], 0, DBL_MAX) &&
                                is_within(range[RANGE_DISTRIBUTION], UNIFORM, NORMAL) &&
                                (range[RANGE_DISTRIBUTION] != LOG_UNIFORM || range[RANGE_MIN] > 0)))
            return false;
        design->parameters[j].min = range[RANGE_MIN];
        design->parameters[j].max = range[RANGE_MAX];
        design->parameters[j].distribution = (int64_t)range[RANGE_DISTRIBUTION];
    }
    return require(store, design->parameter_count);
}

static bool read_outputs(const struct store *store, struct surrogate *s)
{
    double counts[COUNTS] = {0}, definitions[MAX_QUANTITIES][DEFINITION_NUMBERS] = {{0}};
    read_table(store, "counts", packed_matrix(counts, COUNTS, 1));
    if (!require(store, is_within(counts[NODES], FEWEST_NODES, 1e4) &&
                            is_within(counts[HELD_OUT], 0, 1e4) &&
                            is_within(counts[MODES], 0, 1e6)))
        return false;
    s->nodes = (int64_t)counts[NODES];
    s->held_out = (int64_t)counts[HELD_OUT];
    s->columns.modes = (int64_t)counts[MODES];
    if (!require(store, columns_take(&s->columns, stored_columns(store).text))) return false;
    s->columns.species =
        read_names(store, "species", (char *)s->columns.names, sizeof *s->columns.names,
                   sizeof *s->columns.names, MAX_SPECIES);
    if (s->columns.species == 1) s->columns.species = 0;
    struct quantities *q = &s->quantities;
    q->count = read_names(store, "quantities", (char *)q->list, sizeof(struct quantity), NAME_SIZE,
                          MAX_QUANTITIES);
    read_table(store, "definitions",
               packed_matrix((double *)definitions, DEFINITION_NUMBERS, q->count));
    for (int k = 0; k < q->count; k++) {
        if (!require(store, is_within(definitions[k][OPERATION], TAKE_MEAN, TAKE_FORMULA) &&
                                is_within(definitions[k][COLUMN], 0,
                                          (double)diagnostic_count(&s->columns) - 1)))
            return false;
        q->list[k].operation = (int64_t)definitions[k][OPERATION];
        q->list[k].column = (int64_t)definitions[k][COLUMN];
        char *formula = q->list[k].operation == TAKE_FORMULA
                            ? store_read_text(store, formula_attribute(&q->list[k]).text)
                            : NULL;
        snprintf(q->list[k].text, sizeof q->list[k].text, "%s", formula ? formula : "");
        free(formula);
    }
    s->slots = s->times = store_extent(store, "time").columns;
    for (int64_t j = 0; j < diagnostic_count(&s->columns) && store_is_sound(store); j++)
        has_extent(store, curves_path(s, j).text, s->nodes + s->held_out, s->times);
    return require(store, s->times > 0);
}

static bool read_solves(const struct store *store, struct surrogate *s, struct arena *arena)
{
    const int64_t solves = s->nodes + s->held_out;
    surrogate_reserve(s, solves, diagnostic_count(&s->columns) * s->times);
    const struct matrix curves = arena_host_matrix(arena, s->times, solves);
    bool sound = read_table(store, "time", packed_matrix(s->time, s->times, 1)) &&
                 read_table(store, "points", s->points) &&
                 read_table(store, "measured", s->measured);
    for (int64_t j = 0; sound && j < diagnostic_count(&s->columns); j++) {
        sound = read_table(store, curves_path(s, j).text, curves);
        for (int64_t k = 0; sound && k < solves; k++)
            for (int64_t i = 0; i < s->times; i++) {
                AT(s->records, j * s->times + i, k) = AT(curves, i, k);
                sound &= isfinite(AT(curves, i, k)) != 0;
            }
    }
    for (int64_t k = 0; sound && k < solves; k++) {
        sound = is_within(AT(s->measured, s->quantities.count + MEASURED_STATUS, k), 0,
                          RATE_STATUSES - 1);
        for (int64_t j = 0; j < s->points.rows; j++) sound &= isfinite(AT(s->points, j, k)) != 0;
    }
    return require(store, sound);
}

static bool read_recipes(const struct store *store, struct surrogate *s, struct arena *arena)
{
    const struct matrix recipes = arena_host_matrix(
        arena, RECIPE_NUMBERS + kernel_size(s->points.rows), surrogate_outputs(s));
    bool sound = read_table(store, "recipes", recipes);
    for (int64_t output = 0; sound && output < recipes.columns; output++) {
        const double *numbers = &AT(recipes, 0, output);
        struct recipe *r = &s->fits[output].recipe;
        sound = is_within(numbers[FUNCTIONS], 0, s->polynomials.count) &&
                is_within(numbers[CALIBRATION], 0, 100);
        if (sound)
            *r = (struct recipe){(int64_t)numbers[FUNCTIONS], numbers[SCALED] != 0,
                                 .calibration = numbers[CALIBRATION]};
        s->errors[output] = numbers[MEASURED_ERROR];
        for (int64_t i = RECIPE_NUMBERS; i < recipes.rows; i++) {
            r->kernel.numbers[i - RECIPE_NUMBERS] = numbers[i];
            sound &= is_within(numbers[i], -50, 50);
        }
    }
    return require(store, sound);
}

static cJSON *read_left_empty(const struct store *store)
{
    char *text =
        store_has_attribute(store, "left_empty") ? store_read_text(store, "left_empty") : NULL;
    errno = 0;
    cJSON *reasons = cJSON_Parse(text ? text : "{}");
    if (!reasons && errno == ENOMEM) fail_memory(store->folder->error);
    require(store, cJSON_IsObject(reasons));
    free(text);
    return reasons;
}

char *surrogate_read(const struct folder *folder, struct surrogate *s, cJSON **left_empty)
{
    struct arena arena = {.backend = s->arena.backend};
    struct store store = store_open(folder, SURROGATE_FILE);
    char *kind = store_read_text(&store, "kind"), *case_text = store_read_text(&store, "case");
    if (require(&store, kind && strcmp(kind, KIND) == 0) && read_parameters(&store, &s->design) &&
        read_outputs(&store, s)) {
        *left_empty = read_left_empty(&store);
        surrogate_start(s);
        if (read_solves(&store, s, &arena) && read_recipes(&store, s, &arena)) surrogate_rebuild(s);
    }
    store_close(&store);
    arena_free(&arena);
    free(kind);
    if (!folder->error->status) return case_text;
    free(case_text);
    return NULL;
}
