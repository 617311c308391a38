/* Vector kernels that choose rows by pivoted Gram-Schmidt. */
#include "shared/dense/pivoting.h"

#include "kernels.h"

/* pivot_chunk() of shared/dense/pivoting.h, but for the rows that pass 0 must leave out. */
static void project_chunk(const struct pivot_args *a, struct pivot_state state, int pass,
                          int64_t chunk)
{
    const struct matrix work = a->work, from = pass ? work : a->source;
    const int64_t width = a->source.columns, end = min64(a->source.rows, (chunk + 1) * PIVOT_CHUNK);
    vec peak = {0};
    for (int64_t i = chunk * PIVOT_CHUNK; i < end; i += LANES) {
        vec along = {0}, norm = {0};
        for (int64_t j = 0; pass && j < width; j++)
            along = vec_fma(splat(state.direction[j]), vec_load(&AT(work, i, j)), along);
        if (pass && a->coordinates.data) vec_store(&AT(a->coordinates, i, pass - 1), along);
        for (int64_t j = 0; pass < a->count && j < width; j++) {
            vec value = vec_load(&AT(from, i, j));
            if (pass) value = vec_fma(-along, splat(state.direction[j]), value);
            vec_store(&AT(work, i, j), value);
            norm = vec_fma(value, value, norm);
        }
        vec_store(&AT(work, i, width), norm);
        peak = vec_max(vec_head(norm, end - i), peak);
    }
    state.peaks[chunk] = vec_highest(peak);
}

/* By the threads of the enclosing team. */
static void project_together(const struct pivot_args *a, struct pivot_state state, int pass)
{
#pragma omp for schedule(static)
    for (int64_t chunk = 0; chunk < pivot_chunks(a); chunk++)
        (pass == 0 && a->taken ? pivot_chunk : project_chunk)(a, state, pass, chunk);
}

static void project_rows(struct backend *backend, const struct project_args *job)
{
#pragma omp parallel num_threads(threads_for(backend, pivot_chunks(&job->a) / 4))
    project_together(&job->a, pivot_state_of(&job->a, job->state), job->pass);
}

/* Storing the residuals of narrow rows takes longer than finding them again, with the same bits. */
enum { NARROW = 8, RESWEPT_ROWS = 1 << 15 };

/* Projects the first `pass` directions out of a chunk of the source. The last pass stores the
 * coordinates, and the others their peak; the residuals are stored only if they are to be `kept`.
 */
KERNEL void reproject_chunk(const struct pivot_args *a, const double (*directions)[NARROW],
                            double *peaks, int pass, int64_t chunk, bool kept, int64_t width)
{
    enum { ABREAST = 2 }; /* chains that do not wait for each other */
    const struct matrix source = a->source, work = a->work, coordinates = a->coordinates;
    const int64_t end = min64(source.rows, (chunk + 1) * PIVOT_CHUNK);
    const bool last = pass == a->count;
    vec peak = {0};
    for (int64_t first = chunk * PIVOT_CHUNK; first < end; first += (int64_t)ABREAST * LANES) {
        vec rows[ABREAST][NARROW];
        for (int64_t r = 0; r < ABREAST; r++)
            for (int64_t j = 0; j < width; j++)
                rows[r][j] = vec_load(&AT(source, first + r * LANES, j));
        for (int k = 0; k < pass; k++)
            for (int64_t r = 0; r < ABREAST; r++) {
                vec along = {0};
                for (int64_t j = 0; j < width; j++)
                    along = vec_fma(splat(directions[k][j]), rows[r][j], along);
                if (last) vec_store(&AT(coordinates, first + r * LANES, k), along);
                for (int64_t j = 0; j < width; j++)
                    rows[r][j] = vec_fma(-along, splat(directions[k][j]), rows[r][j]);
            }
        for (int64_t r = 0, i = first; !last && r < ABREAST; r++, i += LANES) {
            vec norm = {0};
            for (int64_t j = 0; j < width; j++) norm = vec_fma(rows[r][j], rows[r][j], norm);
            for (int64_t j = 0; kept && j < width; j++) vec_store(&AT(work, i, j), rows[r][j]);
            if (kept) vec_store(&AT(work, i, width), norm);
            peak = vec_max(vec_head(norm, end - i), peak);
        }
    }
    peaks[chunk] = vec_highest(peak);
}

/* The rows are those of [y w], so their width is twice a rank. */
static void reproject(const struct pivot_args *a, const double (*directions)[NARROW], double *peaks,
                      int pass, int64_t chunk, bool kept)
{
    if (a->source.columns == 4) reproject_chunk(a, directions, peaks, pass, chunk, kept, 4);
    if (a->source.columns == 6) reproject_chunk(a, directions, peaks, pass, chunk, kept, 6);
    if (a->source.columns == 8) reproject_chunk(a, directions, peaks, pass, chunk, kept, 8);
}

/* Few rows stay in the cache, where storing costs little. */
static bool is_worth_reprojecting(const struct pivot_args *a)
{
    const int64_t width = a->source.columns;
    return !a->taken && a->source.rows >= RESWEPT_ROWS && width >= 4 && width <= NARROW &&
           width % 2 == 0 && a->count <= width;
}

static void pivot_by_reprojecting(struct backend *backend, const struct pivot_args *a,
                                  struct pivot_state state)
{
    const int64_t chunks = pivot_chunks(a);
    double found[NARROW][NARROW];
    const double(*directions)[NARROW] = (const double(*)[NARROW])found;
    for (int pass = 0; pass < pivot_passes(a); pass++) {
#pragma omp parallel for schedule(static) num_threads(backend_threads(backend))
        for (int64_t chunk = 0; chunk < chunks; chunk++)
            reproject(a, directions, state.peaks, pass, chunk, false);
        if (pass == a->count) break;
        const double tie = pivot_tie(state.peaks[team_argmax(state.peaks, chunks)]);
        reproject(a, directions, state.peaks, pass,
                  min64(chunks - 1, team_first(state.peaks, chunks, tie)), true);
        pivot_choose(a, state, pass);
        memcpy(found[pass], state.direction, (size_t)a->source.columns * sizeof(double));
    }
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    double *scratch = backend_scratch(backend, pivot_doubles(a) * sizeof *scratch);
    if (!scratch) return;
    const struct pivot_state state = pivot_state_of(a, scratch);
    if (is_worth_reprojecting(a)) {
        pivot_by_reprojecting(backend, a, state);
        return;
    }
#pragma omp parallel num_threads(threads_for(backend, pivot_chunks(a) / 4))
    for (int pass = 0; pass < pivot_passes(a); pass++) {
        project_together(a, state, pass);
#pragma omp single
        if (pass < a->count) pivot_choose(a, state, pass);
    }
}

void ISA(install_pivoting)(struct operations *ops)
{
    ops->pivot = pivot;
    ops->project = project_rows;
}
