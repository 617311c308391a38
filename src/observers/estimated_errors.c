/* A surrogate's estimates of its own errors, for each member's curves and quantities. */
#include "observers.h"
#include "store/formats/results.h"

#define CURVE_ERRORS_FILE "estimated_errors.h5"
#define QUANTITY_ERRORS_FILE "estimated_errors.csv"

/* A member is warned of if its estimated error is over this, and that many times the verified one.
 */
#define OUTLYING_ERROR 0.1
#define OUTLYING_FACTOR 5.0

/* The columns whose errors tell such a member. */
static const int64_t watched[] = {FIELD_ENERGY, KINETIC_ENERGY};
enum { WATCHED = sizeof watched / sizeof *watched };

struct estimated_errors {
    struct results file;
    struct distance (*members)[WATCHED];
};

static void allocate(struct run *run, void *self, struct arena *arena, struct needs *needs)
{
    struct estimated_errors *e = self;
    const struct settings *s = &run->context->settings;
    e->members = arena_host(arena, s->design.members, sizeof *e->members);
    run->quantity_errors = arena_host_matrix(arena, s->design.members, s->quantities.count);
    needs->arrays += results_size(s, s->design.members);
}

static void claim(struct run *run, void *self UNUSED)
{
    folder_claim(&run->claim.folder, CURVE_ERRORS_FILE);
    if (run->context->settings.quantities.count)
        folder_claim(&run->claim.folder, QUANTITY_ERRORS_FILE);
}

static void open_file(struct run *run, void *self)
{
    ((struct estimated_errors *)self)->file = results_create(
        &run->claim.folder, CURVE_ERRORS_FILE, &run->context->settings, &run->context->problem);
}

static void visit(struct run *run, void *self, const struct event *event)
{
    struct estimated_errors *e = self;
    const struct problem *problem = &run->context->problem;
    const int64_t row = slot_of(problem->schedule, event->model->step);
    const struct matrix errors = prediction_errors(model_prediction(event->model), row);
    omit_columns(&run->omissions, problem->columns, errors);
    results_add(&e->file, row, 0, errors);
    for (int64_t member = 0; member < errors.rows; member++)
        for (int j = 0; j < WATCHED; j++) {
            e->members[member][j].misfit += pow(AT(errors, member, watched[j]), 2);
            e->members[member][j].norm += pow(AT(event->diagnostics, member, watched[j]), 2);
        }
}

static void close_file(struct run *run UNUSED, void *self)
{
    results_close(&((struct estimated_errors *)self)->file);
}

static void write_quantity_errors(struct run *run, void *self UNUSED)
{
    const struct quantities *q = run->context->problem.quantities;
    if (!q->count || run->context->failure->status) return;
    struct file file = draft_open(&run->claim.folder, QUANTITY_ERRORS_FILE);
    file_print(&file, "member");
    for (int k = 0; k < q->count; k++) file_print(&file, ",%s", q->list[k].name);
    for (int64_t member = 0; member < run->quantity_errors.rows; member++) {
        file_print(&file, "\n%lld", (long long)member);
        for (int k = 0; k < q->count; k++)
            file_cell(&file, is_omitted(&run->omissions, q->list[k].name)
                                 ? NAN
                                 : AT(run->quantity_errors, member, k));
    }
    file_print(&file, "\n");
    draft_commit(&file);
}

/* The place among the watched columns of one that is far off in that member, or -1. */
static int outlying_column(const struct distance *member, const struct surrogate *s)
{
    for (int j = 0; j < WATCHED; j++)
        if (relative_error(member[j]) >
            fmax(OUTLYING_ERROR, OUTLYING_FACTOR * s->errors[watched[j]]))
            return j;
    return -1;
}

/* The verified errors are of members among the solves, and say nothing of one that lies far from
 * them. */
static void warn_of_outliers(struct run *run, void *self, picrom_report *report UNUSED)
{
    const struct estimated_errors *e = self;
    const struct surrogate *s = model_prediction(run->model)->surrogate;
    int64_t count = 0, first = 0;
    for (int64_t member = 0; member < run->context->problem.ensemble.count; member++)
        if (outlying_column(e->members[member], s) >= 0 && !count++) first = member;
    const int j = outlying_column(e->members[first], s);
    if (j >= 0)
        text_add(&run->context->warnings,
                 "%lld of the members lie far from all solves, such as member %lld, whose %s has "
                 "an estimated error of %.0f%%; see " CURVE_ERRORS_FILE ", or solve them in full\n",
                 (long long)count, (long long)first, diagnostic_name(&s->columns, watched[j]).text,
                 100 * relative_error(e->members[first][j]));
}

const struct observer estimated_errors_observer = {sizeof(struct estimated_errors),
                                                   allocate,
                                                   claim,
                                                   open_file,
                                                   .visit = visit,
                                                   .end = close_file,
                                                   .finish = write_quantity_errors,
                                                   .summarise = warn_of_outliers};
