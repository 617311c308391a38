/* The command that checks each back end against the reference back end. */
#include "commands.h"
#include "selftest/trial.h"

struct score {
    picrom_report *report;
    int passed, failed;
};

static void hear(void *context, const struct verdict *verdict)
{
    struct score *score = context;
    struct text *text = &score->report->text;
    ++*(has_passed(verdict) ? &score->passed : &score->failed);
    text_add(text, "  %-18s %-6s %9.1e %9.1e %11.3f", verdict->name,
             has_passed(verdict) ? "ok" : "FAILED", verdict->error, verdict->tolerance,
             1e3 * verdict->seconds);
    if (verdict->bytes > 0) text_add(text, " %8.2f", verdict->bytes / verdict->seconds / 1e9);
    text_add(text, "\n");
}

/* On a GPU, the first size stays on the chip and the second does not. */
static void try_grids(struct trial trial, struct text *text)
{
    for (int cells = 32; cells <= 128; cells *= 4) {
        trial.shape = (struct shape){
            .particles = 4 * (int64_t)cells, .members = 12, .rank = 1, cells, .degree = 1};
        text_add(text, "  a step of the grid with %d cells, ions and a drive:\n", cells);
        try_grid(&trial);
    }
    trial.shape = (struct shape){.particles = 100, .members = 6, .rank = 1, 20, .degree = 1};
    text_add(text, "  and with collisions and Boltzmann electrons:\n");
    try_collisions(&trial);
}

/* Destroys the back end. */
static void try_backend(struct backend *backend, const picrom_options *options, struct score *score,
                        picrom_error *error)
{
    if (!backend) {
        fail_memory(error);
        return;
    }
    /* A GPU needs more particles for the data to exceed its cache. */
    const int64_t particles = *backend->device ? 200000 : 20000;
    struct trial trial = {
        backend,
        {.particles = particles, .members = 64, .rank = 3, .cells = 64, .degree = 1},
        true,
        hear,
        .context = score};
    struct text name = {0};
    backend_name(backend, &name);
    const char *phase = text_string(&name);
    if (options->progress && options->progress(options->user, phase, 0))
        fail(&backend->failure, PICROM_STOPPED, "stopped on request");
    text_add(&score->report->text,
             "%s: %lld particles, %lld members, rank %lld\n"
             "                                error   allowed   time (ms)     GB/s\n",
             phase, (long long)trial.shape.particles, (long long)trial.shape.members,
             (long long)trial.shape.rank);
    try_operations(&trial);
    trial.shape =
        (struct shape){.particles = 5000, .members = 12, .rank = 3, .cells = 64, .degree = 1};
    text_add(&score->report->text, "  a step of %lld particles and %lld members:\n",
             (long long)trial.shape.particles, (long long)trial.shape.members);
    try_models(&trial);
    text_add(&score->report->text, "  the same sizes with ions, weights and a drive:\n");
    trial.weighted = true;
    try_operations(&trial);
    try_models(&trial);
    try_grids(trial, &score->report->text);
    text_free(&name);
    if (!error->status) *error = backend->failure;
    backend->ops.destroy(backend);
}

void command_selftest(const struct request *request, picrom_report *report, picrom_error *error)
{
    const picrom_options usual = {0}, *options = request->options ? request->options : &usual;
    struct score score = {.report = report};
    const bool all = !options->backend || strcmp(options->backend, "auto") == 0;
    struct backend_choice choice = {0};
    struct backend *chosen = backend_open(options, &(struct link){0}, NULL, &choice, error);
    text_add(&report->text, "picrom %s\n", PICROM_VERSION);
    if (choice.reason.length)
        text_add(&report->text, "cuda is not tried: %s\n", choice.reason.data);
    text_free(&choice.reason);
    if (!chosen) return;
    const char *tried = *chosen->device ? NULL : chosen->isa;
    const int threads = chosen->threads;
    try_backend(chosen, options, &score, error);
    for (int i = 0; all && cpu_isa(i) && !error->status; i++)
        if (cpu_isa(i) != tried)
            try_backend(cpu_create(cpu_isa(i), threads), options, &score, error);
    report_number(report, "passed", score.passed);
    report_number(report, "failed", score.failed);
    text_add(&report->text, "%d passed, %d failed\n", score.passed, score.failed);
}
