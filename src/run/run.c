#include "run.h"

#include "base/machine.h"
#include "store/folder/stage.h"

void *run_add(struct run *run, const struct observer *observer)
{
    void *self = arena_host(&run->context->arena, 1, observer->size);
    if (run->context->failure->status) return NULL;
    run->observers[run->observer_count].type = observer;
    return run->observers[run->observer_count++].self = self;
}

static void visit(void *data, const struct event *event)
{
    struct run *run = data;
    EACH_OBSERVER(run, visit, event);
}

static bool pause_all(void *data, bool last)
{
    struct run *run = data;
    for (int k = 0; k < run->observer_count; k++)
        if (run->observers[k].type->pause)
            last |= !run->observers[k].type->pause(run, run->observers[k].self, last);
    return !last;
}

void run_exchange(void *data, struct archive *archive)
{
    struct run *run = data;
    run->model->type->exchange(run->model, archive);
    EACH_OBSERVER(run, exchange, archive);
}

/* ---- What a run offers to a model's training ---- */

static void take_snapshot(void *run, struct model *full)
{
    visit(run, &(struct event){.snapshot = true, .model = full});
}

static void pause_training(void *run, bool is_stopping) { pause_all(run, is_stopping); }

static void save_training(void *data)
{
    struct run *run = data;
    struct listener *listener = &run->context->listener;
    const double began = wall_seconds();
    const bool had_to_wait = listener->must_wait;
    listener->must_wait = true;
    pause_all(run, true);
    listener->must_wait = had_to_wait;
    run->seconds.output += wall_seconds() - began;
}

/* Flags the members that results.h5 or diagnostics.csv holds; NULL for all. */
static bool *written_members(struct context *context)
{
    const int64_t all = context->problem.ensemble.count;
    const int64_t counts[] = {stored_count(&context->settings),
                              min64(all, context->settings.output.csv_members)};
    if (counts[0] == all || context->problem.comparing) return NULL;
    bool *written = arena_host(&context->arena, all, sizeof *written);
    for (int file = 0; written && file < 2; file++)
        for (int64_t k = 0; k < counts[file]; k++)
            written[evenly_spaced(k, counts[file], all)] = true;
    return written;
}

static double in_all(struct loop_seconds seconds)
{
    return seconds.setup + seconds.solve + seconds.output;
}

static void train(struct run *run)
{
    const double began = wall_seconds(), before = in_all(run->seconds);
    const struct training training = {written_members(run->context),
                                      run->table,
                                      &run->seconds,
                                      &run->accuracy,
                                      &run->omissions,
                                      run,
                                      take_snapshot,
                                      pause_training,
                                      run_keeps_checkpoints(run) ? save_training : NULL};
    model_train(run->model, &training);
    run->fit_seconds += wall_seconds() - began - (in_all(run->seconds) - before);
}

/* ---- The run itself ---- */

static void open_files(struct run *run)
{
    struct claim *claim = &run->claim;
    if (!communicator_agree(&run->context->comm) || !claim->context)
        return; /* a refusal anywhere must change nothing */
    if (claim->resuming) stage_continue(&claim->folder);
    /* The folder has the case that its rows are of, whenever the run is killed. */
    if (!claim->point.rows) claim_store_case(claim);
    EACH_OBSERVER(run, open);
    if (claim->point.rows) claim_store_case(claim);
}

/* Solves the members from the resume point's first on, as many as the model takes at once. */
static void solve_batch(struct run *run, bool resumed)
{
    const struct problem *problem = &run->context->problem;
    const struct resume_point *point = &run->claim.point;
    const int64_t all = problem->ensemble.count, count = min64(point->batch, all - point->first);
    const struct problem batch =
        problem_with(problem, ensemble_slice(problem->ensemble, point->first, count));
    model_destroy(run->model);
    run->model = model_create(run->traits, &batch);
    if (!run->model) return;
    EACH_OBSERVER(run, begin);
    if (resumed) open_files(run);
    if (run->model->type->train) train(run);
    const struct time_loop loop = {run->table,
                                   .measuring =
                                       run->model->type->hold_out && run->accuracy.measured.count,
                                   .resumed = point->rows > 0,
                                   .resumable = run_keeps_checkpoints(run),
                                   .visit = visit,
                                   .pause = pause_all,
                                   .data = run,
                                   .phase = run->traits->name,
                                   .done = (double)point->first / (double)all,
                                   .left = (double)(all - point->first - count) / (double)all,
                                   .seconds = &run->seconds};
    if (!run->context->failure->status) time_loop_run(&loop, run->model);
}

void run_solve(struct run *run)
{
    struct context *context = run->context;
    struct resume_point *point = &run->claim.point;
    run_allocate(run, &context->arena);
    point->batch = run_batch(run);
    progress_goes_on(&context->problem, "set-up", 0);
    if (!run->claim.resuming) open_files(run);
    for (bool resumed = run->claim.resuming; arena_ready(&context->arena); resumed = false) {
        solve_batch(run, resumed);
        if (point->first + point->batch >= context->problem.ensemble.count) break;
        point->first += point->batch;
        point->rows = 0;
    }
    if (arena_ready(&context->arena)) {
        run->history = model_history(run->model);
        model_mark_solved(run->model, run->solved);
    }
    const double began = wall_seconds();
    EACH_OBSERVER(run, end);
    run->seconds.output += wall_seconds() - began - run->verify_seconds;
}

void run_finish(struct run *run)
{
    const double began = wall_seconds();
    if (!run_keeps_model(run)) { /* the observers may need its memory */
        model_destroy(run->model);
        run->model = NULL;
    }
    EACH_OBSERVER(run, finish);
    run->seconds.output += wall_seconds() - began;
}

void run_release(struct run *run)
{
    model_destroy(run->model);
    arena_free(&run->accuracy.arena);
    cJSON_Delete(run->omissions.reasons);
    cJSON_Delete(run->omissions.unresolved);
    folder_close(&run->claim.folder);
}
