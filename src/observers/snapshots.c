/* snapshots/: a series in openPMD 1.1 for each snapshot member, and a reduced model's factors. */
#include "observers.h"
#include "store/formats/openpmd.h"
#include "store/migrate.h"

#define FULL_PREFIX "full_" /* of a comparison's full model */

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

static double factor_bytes(const struct problem *problem, int64_t rank)
{
    const struct discretisation *d = problem->discretisation;
    return rank ? sizeof(double) * (double)(rank * d->rows.total +
                                            (d->columns * rank + 1) * problem->ensemble.count)
                : 0;
}

static void write_member(const struct folder *folder, struct model *model, int64_t member,
                         struct names names)
{
    const struct problem *problem = &model->problem;
    struct arena arena = {.backend = problem->backend};
    const struct matrix state = state_matrix(&arena, problem, problem->discretisation->columns);
    if (arena_ready(&arena)) model->type->state(model, member, state);
    if (arena_ready(&arena)) {
        struct openpmd file = openpmd_begin(
            store_create(folder, names.file, problem->discretisation->snapshot_bytes, false),
            names.series, problem, model->step);
        solver_of(problem)->snapshot(problem, member, state, &file.writer);
        store_close(&file.store);
    }
    arena_free(&arena);
}

static void write_members(const struct folder *folder, struct model *model, const char *prefix)
{
    const struct number_list *members = &model->problem.schedule->snapshot_members;
    for (int i = 0; i < members->count; i++)
        for (int64_t s = 0; s < model->problem.ensemble.count; s++)
            if (ensemble_number(model->problem.ensemble, s) == (int64_t)members->value[i])
                write_member(folder, model, s, names_of(prefix, members->value[i], model->step));
}

static void write_factors(const struct folder *folder, struct model *model)
{
    static const char *const names[MAX_STATE_COLUMNS] = {"y", "w"};
    const struct problem *problem = &model->problem;
    const int64_t n = model_history(model).columns, members = problem->ensemble.count,
                  columns = problem->discretisation->columns;
    struct arena arena = {.backend = problem->backend};
    struct factors factors = {
        .basis = arena_host_matrix(&arena, problem->discretisation->rows.total, n)};
    for (int64_t c = 0; c < columns; c++)
        factors.coefficients[c] = arena_host_matrix(&arena, members, n);
    double *lengths = arena_host(&arena, members, sizeof *lengths);
    if (arena_ready(&arena)) model_factors(model, factors);
    for (int64_t s = 0; lengths && s < members; s++) lengths[s] = box_length(problem, s);
    struct store store =
        store_create(folder, factors_name(model->step).text, factor_bytes(problem, n), false);
    store_stamp(&store);
    store_real(&store, "/", "time", time_at(problem->schedule, model->step));
    store_array(&store, "basis", H5T_NATIVE_DOUBLE, (struct extent){n, factors.basis.rows},
                factors.basis.data);
    for (int64_t c = 0; c < min64(columns, MAX_STATE_COLUMNS); c++)
        store_array(&store, names[c], H5T_NATIVE_DOUBLE, (struct extent){n, members},
                    factors.coefficients[c].data);
    store_array(&store, "length", H5T_NATIVE_DOUBLE, (struct extent){0, members}, lengths);
    store_close(&store);
    arena_free(&arena);
}

static void visit(struct run *run, void *self UNUSED, const struct event *event)
{
    if (!event->snapshot) return;
    struct model *source = model_snapshot_source(event->model);
    if (source) write_members(&run->claim.folder, source, "");
    if (event->model->type->factors) write_factors(&run->claim.folder, event->model);
}

void write_full_snapshots(const struct run *run, struct model *full)
{
    write_members(&run->claim.folder, full, FULL_PREFIX);
}

static int snapshot_count(const struct problem *problem)
{
    return problem->schedule->snapshots.count + problem->comparing;
}

static void claim_members(const struct run *run, const char *prefix)
{
    const struct schedule *s = run->context->problem.schedule;
    for (int t = 0; t < snapshot_count(&run->context->problem); t++)
        for (int i = 0; i < s->snapshot_members.count; i++)
            folder_claim(&run->claim.folder,
                         names_of(prefix, s->snapshot_members.value[i], snapshot_step(s, t)).file);
}

void claim_full_snapshots(const struct run *run) { claim_members(run, FULL_PREFIX); }

static void claim(struct run *run, void *self UNUSED)
{
    const struct problem *problem = &run->context->problem;
    claim_members(run, "");
    for (int t = 0; run->traits->factor_columns && t < snapshot_count(problem); t++)
        folder_claim(&run->claim.folder, factors_name(snapshot_step(problem->schedule, t)).text);
}

/* Warns of snapshot times that a resumed run has passed without storing them. */
static void catch_up(struct run *run, void *self UNUSED)
{
    const struct folder *folder = &run->claim.folder;
    const struct resume_point *point = &run->claim.point;
    const struct schedule *schedule = run->context->problem.schedule;
    const struct number_list *members = &schedule->snapshot_members;
    for (int t = 0; t < schedule->snapshots.count && point->rows && folder_writes(folder); t++)
        for (int i = 0; i < members->count; i++) {
            const int64_t member = (int64_t)members->value[i], due = snapshot_step(schedule, t);
            const struct names names = names_of("", members->value[i], due);
            if (member >= point->first + point->batch ||
                (member >= point->first && due > point->step))
                continue;
            migrate_snapshot(folder, names.file);
            if (folder_holds(folder, names.file)) continue;
            char line[256];
            snprintf(line, sizeof line,
                     "output.snapshots: the run had passed time %s before it resumed, so not all "
                     "of that snapshot is stored; to have it, run again into another folder\n",
                     exact(time_at(schedule, due)).text);
            text_add_once(&run->context->warnings, line);
        }
}

static void allocate(struct run *run, void *self UNUSED, struct arena *arena UNUSED,
                     struct needs *needs)
{
    const struct problem *problem = &run->context->problem;
    const double member = problem->discretisation->snapshot_bytes,
                 factors = factor_bytes(problem, run->traits->factor_columns);
    if (snapshot_count(problem))
        needs->during =
            footprint_sum(needs->during, (struct footprint){fmax(member, factors), member});
    needs->arrays += problem->schedule->snapshots.count *
                     (problem->schedule->snapshot_members.count * member + factors);
}

const struct observer snapshots_observer = {0, allocate, claim, catch_up, .visit = visit};
