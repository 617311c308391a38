#include "snapshots.h"

#include "plasma/particle_set.h"
#include "shared/pic/mesh.h"
#include "store.h"

#include <time.h>

/* Powers of length, mass, time and current, as openPMD lists them. */
static const double length[7] = {1}, mass[7] = {0, 1}, charge[7] = {0, 0, 1, 1},
                    momentum[7] = {1, 1, -1};
static const double electric_field[7] = {1, 1, -3, -1}, velocity[7] = {1, 0, -1}, number[7] = {0};

struct snapshot {
    struct store store;
    int64_t step, particles;
};

struct place_in_file {
    char text[128];
};

static struct place_in_file inside(const struct snapshot *s, const char *group, const char *name,
                                   const char *component)
{
    struct place_in_file path;
    snprintf(path.text, sizeof path.text, "/data/%lld/%s%s%s", (long long)s->step, group, name,
             component);
    return path;
}

/* A member's file has two names. Viewers want a folder for each series, and the first release had
 * all files side by side. */
struct names {
    char series[32], flat[64], in_series[96];
};

static struct names names_of(const char *prefix, double member, int64_t step)
{
    struct names names;
    snprintf(names.series, sizeof names.series, "%smember%d", prefix, (int)member);
    snprintf(names.flat, sizeof names.flat, SNAPSHOT_FOLDER "/%s_%d.h5", names.series, (int)step);
    snprintf(names.in_series, sizeof names.in_series, SNAPSHOT_FOLDER "/%s/%s_%d.h5", names.series,
             names.series, (int)step);
    return names;
}

static struct spelling factors_name(int64_t step)
{
    struct spelling name;
    snprintf(name.text, sizeof name.text, SNAPSHOT_FOLDER "/factors_%u.h5", (unsigned)step);
    return name;
}

static void describe_series(const struct snapshot *s, const struct settings *settings,
                            const char *pattern)
{
    const struct store *store = &s->store;
    const time_t now = time(NULL);
    char date[64];
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S +0000", gmtime_r(&now, &(struct tm){0}));
    const char *const texts[][2] = {
        {"openPMD", "1.1.0"},
        {"basePath", "/data/%T/"},
        {"meshesPath", "meshes/"},
        {"particlesPath", "particles/"},
        {"iterationEncoding", "fileBased"},
        {"iterationFormat", pattern},
        {"software", "picrom"},
        {"softwareVersion", PICROM_VERSION},
        {"date", date},
        {"comment", "Normalised units: the plasma frequency, and the electron's mass and charge, "
                    "are 1 in magnitude. The speed of light has no part in them, so read "
                    "velocity/x, and not a viewer's momentum over m c."},
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        store_text(store, "/", texts[i][0], texts[i][1], 0);
    store_attribute(store, "/", "openPMDextension", H5T_NATIVE_UINT32, &(uint32_t){0}, 0);
    const struct place_in_file iteration = inside(s, "", "", "");
    store_group(store, iteration.text);
    store_real(store, iteration.text, "time", time_at(&settings->schedule, s->step));
    store_real(store, iteration.text, "dt", settings->schedule.step);
    store_real(store, iteration.text, "timeUnitSI", 1);
}

static void describe_record(const struct store *store, const char *record, const char *component,
                            const double *dimension)
{
    store_attribute(store, record, "unitDimension", H5T_NATIVE_DOUBLE, dimension, 7);
    store_real(store, record, "timeOffset", 0);
    store_real(store, component, "unitSI", 1);
}

/* Without `values`, every particle has the constant. */
static void write_record(const struct snapshot *s, const char *name, const char *axis,
                         const double *dimension, const double *values, double constant)
{
    const struct place_in_file record = inside(s, "particles/electrons/", name, ""),
                               component = inside(s, "particles/electrons/", name, axis);
    if (values) {
        store_array(&s->store, component.text, H5T_NATIVE_DOUBLE, (struct extent){0, s->particles},
                    values);
    } else {
        store_group(&s->store, component.text);
        store_real(&s->store, component.text, "value", constant);
        store_attribute(&s->store, component.text, "shape", H5T_NATIVE_UINT64,
                        &(uint64_t){(uint64_t)s->particles}, 1);
    }
    describe_record(&s->store, record.text, component.text, dimension);
}

/* openPMD-viewer divides a momentum by m c in SI units, and leaves other records as they are. The
 * mass is 1, so this one is the momentum's data under a second name. */
static void write_velocity(const struct snapshot *s)
{
    const struct store *store = &s->store;
    const struct place_in_file record = inside(s, "particles/electrons/", "velocity", "");
    store_group(store, record.text);
    store_attribute(store, record.text, "unitDimension", H5T_NATIVE_DOUBLE, velocity, 7);
    store_real(store, record.text, "timeOffset", 0);
    if (store_is_sound(store))
        store_check(store, H5Lcreate_hard(store->file,
                                          inside(s, "particles/electrons/", "momentum", "/x").text,
                                          store->file,
                                          inside(s, "particles/electrons/", "velocity", "/x").text,
                                          H5P_DEFAULT, H5P_DEFAULT));
}

/* `host` has x and v in cell units, and a spare column. */
static void write_particles(const struct snapshot *s, struct matrix host, const struct mesh *mesh,
                            double width)
{
    for (int64_t i = 0; i < host.rows; i++) {
        AT(host, i, 2) = floor(AT(host, i, 0) / mesh->cells);
        AT(host, i, 0) = width * (AT(host, i, 0) - mesh->cells * AT(host, i, 2));
        AT(host, i, 1) *= width;
    }
    write_record(s, "position", "/x", length, &AT(host, 0, 0), 0);
    write_record(s, "positionOffset", "/x", length, NULL, 0);
    write_record(s, "momentum", "/x", momentum, &AT(host, 0, 1), 0);
    write_velocity(s);
    write_record(s, "crossings", "", number, &AT(host, 0, 2), 0);
    write_record(s, "mass", "", mass, NULL, 1);
    write_record(s, "charge", "", charge, NULL, -1);
    write_record(s, "weighting", "", number, NULL, width * fabs(mesh->sources.charge));
}

/* A degree of points in each cell determine its polynomial. */
static void write_field(const struct snapshot *s, const double *field, double *values,
                        const struct mesh *mesh, double width)
{
    const struct store *store = &s->store;
    const struct place_in_file record = inside(s, "meshes/", "E", ""),
                               component = inside(s, "meshes/", "E", "/x");
    const int points = mesh->cells * mesh->degree;
    for (int i = 0; i < points; i++)
        values[i] = width * field_at(mesh, field, (i + 0.5) / mesh->degree);
    store_array(store, component.text, H5T_NATIVE_DOUBLE, (struct extent){0, points}, values);
    describe_record(store, record.text, component.text, electric_field);
    store_text(store, record.text, "geometry", "cartesian", 0);
    store_text(store, record.text, "dataOrder", "C", 0);
    store_text(store, record.text, "axisLabels", "x", 1);
    store_attribute(store, record.text, "gridSpacing", H5T_NATIVE_DOUBLE,
                    &(double){width / mesh->degree}, 1);
    store_attribute(store, record.text, "gridGlobalOffset", H5T_NATIVE_DOUBLE, &(double){0}, 1);
    store_real(store, record.text, "gridUnitSI", 1);
    store_attribute(store, component.text, "position", H5T_NATIVE_DOUBLE, &(double){0.5}, 1);
}

static double member_bytes(const struct settings *settings)
{
    return sizeof(double) * (double)(3 * settings->plasma.particles +
                                     settings->plasma.grid.cells * settings->plasma.grid.degree);
}

static double factor_bytes(const struct settings *settings, int64_t rank)
{
    return sizeof(double) *
           (double)(rank * settings->plasma.particles + (2 * rank + 1) * settings->design.members);
}

static void write_member(const struct folder *folder, struct model *model, int64_t member,
                         struct names names)
{
    const struct problem *problem = &model->problem;
    const struct mesh *mesh = &problem->mesh;
    struct arena arena = {.backend = problem->backend};
    const struct matrix state = particle_matrix(&arena, problem, 2),
                        host = arena_host_matrix(&arena, mesh->total, 3);
    const struct matrix field = arena_host_matrix(&arena, field_size(mesh), 2);
    const struct fields fields = fields_create(&arena, mesh, 1, 0);
    if (arena_ready(&arena)) model->type->particles(model, member, state);
    deposit_and_solve(problem,
                      (struct particles){columns_of(state, 0, 1), columns_of(state, 1, 1), fields});
    download_particles(problem, host, state);
    download(problem->backend, field.data, fields.field, field.rows, sizeof(double));
    if (arena_ready(&arena)) {
        char pattern[64];
        snprintf(pattern, sizeof pattern, "%s_%%T.h5", names.series);
        struct snapshot s = {
            store_create(folder, names.flat, member_bytes(problem->settings), false), model->step,
            mesh->total};
        const double width = cell_width(problem, member);
        describe_series(&s, problem->settings, pattern);
        write_particles(&s, host, mesh, width);
        write_field(&s, field.data, &AT(field, 0, 1), mesh, width);
        store_close(&s.store);
        folder_link(folder, names.flat, names.in_series);
    }
    arena_free(&arena);
}

/* In physical units: member s has x = y[:, s] . basis and v = w[:, s] . basis. */
static void write_factors(const struct folder *folder, struct model *model)
{
    const struct problem *problem = &model->problem;
    const int64_t n = model->type->history(model).columns, members = problem->ensemble.count;
    struct arena arena = {.backend = problem->backend};
    const struct matrix basis = arena_host_matrix(&arena, problem->plasma->particles, n),
                        host = arena_host_matrix(&arena, members, 2 * n + 1);
    if (arena_ready(&arena))
        model->type->factors(
            model, (struct factors){rows_of(basis, problem->mesh.first, problem->mesh.particles),
                                    columns_of(host, 0, n), columns_of(host, n, n)});
    join_particles(problem, basis);
    for (int64_t s = 0; arena_ready(&arena) && s < members; s++) {
        AT(host, s, 2 * n) = problem->mesh.cells;
        for (int64_t j = 0; j < host.columns; j++) AT(host, s, j) *= cell_width(problem, s);
    }
    struct store store = store_create(folder, factors_name(model->step).text,
                                      factor_bytes(problem->settings, n), false);
    store_stamp(&store);
    store_real(&store, "/", "time", time_at(problem->schedule, model->step));
    store_array(&store, "basis", H5T_NATIVE_DOUBLE, (struct extent){n, basis.rows}, basis.data);
    store_array(&store, "y", H5T_NATIVE_DOUBLE, (struct extent){n, members}, host.data);
    store_array(&store, "w", H5T_NATIVE_DOUBLE, (struct extent){n, members},
                columns_of(host, n, n).data);
    store_array(&store, "length", H5T_NATIVE_DOUBLE, (struct extent){0, members},
                columns_of(host, 2 * n, 1).data);
    store_close(&store);
    arena_free(&arena);
}

void snapshots_write(const struct folder *folder, struct model *model, const char *prefix)
{
    const struct number_list *members = &model->problem.settings->output.snapshot_members;
    for (int i = 0; i < members->count; i++)
        for (int64_t s = 0; s < model->problem.ensemble.count; s++)
            if (ensemble_number(model->problem.ensemble, s) == (int64_t)members->value[i])
                write_member(folder, model, s, names_of(prefix, members->value[i], model->step));
    if (model->type->factors) write_factors(folder, model);
}

void snapshots_claim(const struct folder *folder, const struct settings *settings, bool comparing)
{
    const struct number_list *members = &settings->output.snapshot_members;
    for (int t = 0; t < settings->schedule.snapshots.count + comparing; t++) {
        const int64_t step = snapshot_step(&settings->schedule, t);
        if (factor_columns(settings)) folder_claim(folder, factors_name(step).text);
        for (int i = 0; i < members->count << comparing; i++) {
            const struct names names = names_of(i < members->count ? "" : FULL_PREFIX,
                                                members->value[i % members->count], step);
            folder_claim(folder, names.flat);
            folder_claim(folder, names.in_series);
        }
    }
}

void snapshots_catch_up(const struct folder *folder, const struct problem *problem,
                        struct share batch, int64_t step)
{
    const struct settings *settings = problem->settings;
    const struct number_list *members = &settings->output.snapshot_members;
    for (int t = 0; t < settings->schedule.snapshots.count && folder_writes(folder); t++)
        for (int i = 0; i < members->count; i++) {
            const int64_t member = (int64_t)members->value[i],
                          due = snapshot_step(&settings->schedule, t);
            const struct names names = names_of("", members->value[i], due);
            if (member >= batch.first + batch.count || (member >= batch.first && due > step))
                continue;
            if (!folder_holds(folder, names.flat)) {
                char line[256];
                snprintf(
                    line, sizeof line,
                    "output.snapshots: the run had passed time %s before it resumed, so not all "
                    "of that snapshot is stored; to have it, run again into another folder\n",
                    exact(time_at(&settings->schedule, due)).text);
                text_add_once(problem->warnings, line);
            } else if (!folder_holds(folder, names.in_series)) {
                folder_link(folder, names.flat, names.in_series);
            }
        }
}

static double all_factor_bytes(const struct settings *s)
{
    return factor_columns(s) ? factor_bytes(s, factor_columns(s)) : 0;
}

struct footprint snapshots_footprint(const struct settings *settings)
{
    return (struct footprint){fmax(member_bytes(settings), all_factor_bytes(settings)),
                              member_bytes(settings)};
}

double snapshots_size(const struct settings *settings)
{
    return settings->schedule.snapshots.count *
           (settings->output.snapshot_members.count * member_bytes(settings) +
            all_factor_bytes(settings));
}
