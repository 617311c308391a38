#include "snapshots.h"

#include "store/migrate.h"

#include "shared/pic/mesh.h"
#include "solvers/pic/particle_set.h"
#include "store/formats/openpmd.h"

/* Viewers want a folder for each member's series. */
struct names {
    char series[32], file[96];
};

static struct names names_of(const char *prefix, double member, int64_t step)
{
    struct names names;
    snprintf(names.series, sizeof names.series, "%smember%d", prefix, (int)member);
    snprintf(names.file, sizeof names.file, SNAPSHOT_FOLDER "/%s/%s_%d.h5", names.series,
             names.series, (int)step);
    return names;
}

static struct spelling factors_name(int64_t step)
{
    struct spelling name;
    snprintf(name.text, sizeof name.text, SNAPSHOT_FOLDER "/factors_%u.h5", (unsigned)step);
    return name;
}

static double member_bytes(const struct problem *problem)
{
    return sizeof(double) *
           (double)((problem->plasma->population_count ? 5 : 3) * problem->mesh.total +
                    field_size(&problem->mesh));
}

static double factor_bytes(const struct problem *problem, int64_t rank)
{
    return rank ? sizeof(double) * (double)(rank * problem->mesh.total +
                                            (2 * rank + 1) * problem->ensemble.count)
                : 0;
}

static void write_member(const struct folder *folder, struct model *model, int64_t member,
                         struct names names)
{
    const struct problem *problem = &model->problem;
    const struct plasma *plasma = problem->plasma;
    const struct mesh *mesh = &problem->mesh;
    struct arena arena = {.backend = problem->backend};
    const struct matrix state = particle_matrix(&arena, problem, 2),
                        host = arena_host_matrix(&arena, mesh->total, 3);
    const struct matrix field = arena_host_matrix(&arena, field_size(mesh), 2);
    const struct fields fields = fields_create(&arena, mesh, 1, 0);
    if (arena_ready(&arena)) model->type->particles(model, member, state);
    deposit_and_solve(problem, (struct particles){
                                   columns_of(state, 0, 1), columns_of(state, 1, 1), fields,
                                   couplings_create(&arena, problem,
                                                    ensemble_slice(problem->ensemble, member, 1))});
    double *weights =
        plasma->population_count ? arena_host(&arena, mesh->total, sizeof *weights) : NULL;
    if (weights) real_weights(problem, member, weights);
    download_particles(problem, host, state);
    download(problem->backend, field.data, fields.field, field.rows, sizeof(double));
    if (arena_ready(&arena)) {
        struct snapshot_species species[MAX_SPECIES];
        for (int64_t k = 0, first = 0; k < plasma->species_count;
             first += plasma->species[k++].particles) {
            const struct species *own = &plasma->species[k];
            species[k] = (struct snapshot_species){
                own->name, expression_of(own->charge, problem->ensemble, member),
                expression_of(own->mass, problem->ensemble, member), first, own->particles};
        }
        struct snapshot s = {.store =
                                 store_create(folder, names.file, member_bytes(problem), false),
                             .series = names.series,
                             .step = model->step,
                             .time = time_at(problem->schedule, model->step),
                             .time_step = problem->schedule->step,
                             .cell_width = cell_width(problem, member),
                             .weight = -mesh->sources.charge,
                             .weights = weights,
                             .species = species,
                             .species_count = plasma->species_count,
                             .units = plasma->units,
                             .mesh = mesh,
                             .particles = host,
                             .field = field};
        openpmd_write(&s);
        store_close(&s.store);
    }
    arena_free(&arena);
}

void snapshots_write_factors(const struct folder *folder, struct model *model)
{
    const struct problem *problem = &model->problem;
    const int64_t n = model->type->history(model).columns, members = problem->ensemble.count;
    struct arena arena = {.backend = problem->backend};
    const struct matrix basis = arena_host_matrix(&arena, problem->plasma->particles, n),
                        host = arena_host_matrix(&arena, members, 2 * n + 1);
    if (arena_ready(&arena))
        model_factors(model,
                      (struct factors){basis, columns_of(host, 0, n), columns_of(host, n, n)});
    for (int64_t s = 0; arena_ready(&arena) && s < members; s++)
        AT(host, s, 2 * n) = problem->mesh.cells * cell_width(problem, s);
    struct store store =
        store_create(folder, factors_name(model->step).text, factor_bytes(problem, n), false);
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
    const struct number_list *members = &model->problem.schedule->snapshot_members;
    for (int i = 0; i < members->count; i++)
        for (int64_t s = 0; s < model->problem.ensemble.count; s++)
            if (ensemble_number(model->problem.ensemble, s) == (int64_t)members->value[i])
                write_member(folder, model, s, names_of(prefix, members->value[i], model->step));
    if (model->type->factors) snapshots_write_factors(folder, model);
}

void snapshots_claim(const struct folder *folder, const struct schedule *schedule,
                     bool with_factors)
{
    const struct number_list *members = &schedule->snapshot_members;
    for (int t = 0; t < schedule->snapshots.count + schedule->comparing; t++) {
        const int64_t step = snapshot_step(schedule, t);
        if (with_factors) folder_claim(folder, factors_name(step).text);
        for (int i = 0; i < members->count << schedule->comparing; i++) {
            const struct names names = names_of(i < members->count ? "" : FULL_PREFIX,
                                                members->value[i % members->count], step);
            folder_claim(folder, names.file);
        }
    }
}

void snapshots_catch_up(const struct folder *folder, const struct problem *problem,
                        struct share batch, int64_t step)
{
    const struct schedule *schedule = problem->schedule;
    const struct number_list *members = &schedule->snapshot_members;
    for (int t = 0; t < schedule->snapshots.count && folder_writes(folder); t++)
        for (int i = 0; i < members->count; i++) {
            const int64_t member = (int64_t)members->value[i], due = snapshot_step(schedule, t);
            const struct names names = names_of("", members->value[i], due);
            if (member >= batch.first + batch.count || (member >= batch.first && due > step))
                continue;
            migrate_snapshot(folder, names.file);
            if (!folder_holds(folder, names.file)) {
                char line[256];
                snprintf(
                    line, sizeof line,
                    "output.snapshots: the run had passed time %s before it resumed, so not all "
                    "of that snapshot is stored; to have it, run again into another folder\n",
                    exact(time_at(schedule, due)).text);
                text_add_once(problem->warnings, line);
            }
        }
}

struct footprint snapshots_footprint(const struct problem *problem, int64_t factor_columns)
{
    return (struct footprint){fmax(member_bytes(problem), factor_bytes(problem, factor_columns)),
                              member_bytes(problem)};
}

double snapshots_size(const struct problem *problem, int64_t factor_columns)
{
    return problem->schedule->snapshots.count *
           (problem->schedule->snapshot_members.count * member_bytes(problem) +
            factor_bytes(problem, factor_columns));
}
