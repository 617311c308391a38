#include "legendre.h"

#include "composed.h"
#include "fitting/polynomials.h"

/* Random samples are drawn again if they lie on or near the zeros of a polynomial of the Legendre
 * degree, since the interpolation is then singular. */
enum { MAX_DRAWS = 100 };
#define LARGEST_FIT 1e4

static void fit_samples(struct backend *backend, const struct samples *samples,
                        const int64_t *members)
{
    upload(backend, samples->chosen, members, samples->count, sizeof *members);
    RUN(backend, sample, .coordinates = samples->coordinates, .chosen = samples->chosen,
        .fit = samples->fit);
}

/* Whether the fit is bounded, and uses every direction that pivoting found. */
static bool fit_is_sound(struct matrix fit, int64_t directions)
{
    for (int64_t j = 0; j < directions; j++) {
        double largest = 0;
        for (int64_t s = 0; s < fit.rows; s++) largest = fmax(largest, fabs(AT(fit, s, j)));
        if (largest == 0 || largest > LARGEST_FIT) return false;
    }
    return true;
}

static void draw_samples(const struct problem *problem, const struct samples *samples,
                         int64_t *members, struct matrix host_fit)
{
    int64_t directions = 0;
    while (directions < samples->fit.columns && members[directions] >= 0) directions++;
    for (uint64_t draw = 0; draw < MAX_DRAWS && !problem->backend->failure.status; draw++) {
        random_members((uint64_t)problem->ensemble.design->seed, draw, problem->ensemble.count,
                       samples->count, members);
        fit_samples(problem->backend, samples, members);
        download_matrix(problem->backend, host_fit, samples->fit);
        if (fit_is_sound(host_fit, directions)) return;
    }
    text_add(problem->warnings, "no random samples were found that determine the Legendre "
                                "functions; set adapt.choice to \"pivot\"\n");
}

/* Pivoting stops early if the members cannot tell all the functions apart. */
static void keep_pivots(struct backend *backend, struct samples *samples, int64_t *members)
{
    int64_t kept = 0;
    for (int64_t s = 0; s < samples->count; s++)
        if (members[s] >= 0) members[kept++] = members[s];
    samples->count = samples->fit.rows = kept;
    fit_samples(backend, samples, members);
}

struct samples legendre_samples(struct arena *arena, const struct problem *problem,
                                const struct method *method, struct ensemble *members)
{
    const int64_t all = problem->ensemble.count, functions = method->legendre_functions;
    struct samples samples = {.count = method->adapt.samples == AUTO ? functions
                                                                     : method->adapt.samples};
    *members = problem->ensemble;
    if (samples.count == ALL || samples.count >= all)
        return (struct samples){.all = true, .count = all};
    samples.chosen = arena_backend(arena, samples.count, sizeof *samples.chosen);
    samples.coordinates = arena_matrix(arena, all, functions);
    samples.fit = arena_matrix(arena, samples.count, functions);

    struct arena temporary = {.backend = arena->backend, .planning = arena->planning};
    const struct matrix host = arena_host_matrix(&temporary, all, functions);
    const struct matrix values = arena_matrix(&temporary, all, functions),
                        work = arena_matrix(&temporary, all, functions + 1);
    int64_t *chosen = arena_host(&temporary, samples.count, sizeof *chosen);
    const struct polynomials legendre =
        polynomials_create(&temporary, problem->ensemble.design->parameter_count, (int)functions);
    if (arena_ready(&temporary)) {
        polynomials_fill(&legendre, problem->ensemble, host);
        upload_matrix(arena->backend, values, host);
        pivot_in_rounds(arena->backend, &(struct pivot_args){.source = values,
                                                             .work = work,
                                                             .coordinates = samples.coordinates,
                                                             .chosen = samples.chosen,
                                                             .count = (int)samples.count});
        download(arena->backend, chosen, samples.chosen, samples.count, sizeof *chosen);
        if (method->adapt.choice == CHOICE_RANDOM)
            draw_samples(problem, &samples, chosen, rows_of(host, 0, samples.count));
        else
            keep_pivots(arena->backend, &samples, chosen);
    }
    *members = ensemble_subset(problem->ensemble, chosen, samples.count, arena);
    arena->bytes = footprint_sum(arena->bytes, temporary.bytes);
    arena_free(&temporary);
    return samples;
}
