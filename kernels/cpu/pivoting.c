/* Vector kernels that choose rows by pivoted Gram-Schmidt. */
#include "shared/dense/pivoting.h"

#include "kernels.h"

/* pivot_chunk() of shared/dense/pivoting.h, but for the rows that sweep 0 must leave out. */
static void sweep_chunk(const struct pivot_args *a, struct pivot_state state, int sweep,
                        int64_t chunk)
{
    const struct matrix work = a->work, from = sweep ? work : a->source;
    const int64_t width = a->source.columns, end = min64(a->source.rows, (chunk + 1) * PIVOT_CHUNK);
    vec peak = {0};
    for (int64_t i = chunk * PIVOT_CHUNK; i < end; i += LANES) {
        vec along = {0}, norm = {0};
        for (int64_t j = 0; sweep && j < width; j++)
            along = vec_fma(splat(state.direction[j]), vec_load(&AT(work, i, j)), along);
        if (sweep && a->coordinates.data) vec_store(&AT(a->coordinates, i, sweep - 1), along);
        for (int64_t j = 0; sweep < a->count && j < width; j++) {
            vec value = vec_load(&AT(from, i, j));
            if (sweep) value = vec_fma(-along, splat(state.direction[j]), value);
            vec_store(&AT(work, i, j), value);
            norm = vec_fma(value, value, norm);
        }
        vec_store(&AT(work, i, width), norm);
        peak = vec_max(vec_head(norm, end - i), peak);
    }
    state.peaks[chunk] = vec_highest(peak);
}

/* By the threads of the enclosing team. */
static void sweep_together(const struct pivot_args *a, struct pivot_state state, int sweep)
{
#pragma omp for schedule(static)
    for (int64_t chunk = 0; chunk < pivot_chunks(a); chunk++)
        (sweep == 0 && a->taken ? pivot_chunk : sweep_chunk)(a, state, sweep, chunk);
}

static void sweep_rows(struct backend *backend, const struct sweep_args *job)
{
#pragma omp parallel num_threads(threads_for(backend, pivot_chunks(&job->a) / 4))
    sweep_together(&job->a, pivot_state_of(&job->a, job->state), job->sweep);
}

/* Storing the residuals of narrow rows takes longer than finding them again, with the same bits. */
enum { NARROW = 8, RESWEPT_ROWS = 1 << 15 };

/* Projects the first `sweep` directions out of a chunk of the source. The last sweep stores the
 * coordinates, and the others their peak; the residuals are stored only if they are to be `kept`.
 */
KERNEL void resweep_chunk(const struct pivot_args *a, const double (*directions)[NARROW],
                          double *peaks, int sweep, int64_t chunk, bool kept, int64_t width)
{
    enum { ABREAST = 2 }; /* chains that do not wait for each other */
    const struct matrix source = a->source, work = a->work, coordinates = a->coordinates;
    const int64_t end = min64(source.rows, (chunk + 1) * PIVOT_CHUNK);
    const bool last = sweep == a->count;
    vec peak = {0};
    for (int64_t first = chunk * PIVOT_CHUNK; first < end; first += (int64_t)ABREAST * LANES) {
        vec rows[ABREAST][NARROW];
        for (int64_t r = 0; r < ABREAST; r++)
            for (int64_t j = 0; j < width; j++)
                rows[r][j] = vec_load(&AT(source, first + r * LANES, j));
        for (int k = 0; k < sweep; k++)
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
static void resweep(const struct pivot_args *a, const double (*directions)[NARROW], double *peaks,
                    int sweep, int64_t chunk, bool kept)
{
    if (a->source.columns == 4) resweep_chunk(a, directions, peaks, sweep, chunk, kept, 4);
    if (a->source.columns == 6) resweep_chunk(a, directions, peaks, sweep, chunk, kept, 6);
    if (a->source.columns == 8) resweep_chunk(a, directions, peaks, sweep, chunk, kept, 8);
}

/* Few rows stay in the cache, where storing costs little. */
static bool is_worth_resweeping(const struct pivot_args *a)
{
    const int64_t width = a->source.columns;
    return !a->taken && a->source.rows >= RESWEPT_ROWS && width >= 4 && width <= NARROW &&
           width % 2 == 0 && a->count <= width;
}

static void pivot_by_resweeping(struct backend *backend, const struct pivot_args *a,
                                struct pivot_state state)
{
    const int64_t chunks = pivot_chunks(a);
    double found[NARROW][NARROW];
    const double(*directions)[NARROW] = (const double(*)[NARROW])found;
    for (int sweep = 0; sweep < pivot_sweeps(a); sweep++) {
#pragma omp parallel for schedule(static) num_threads(backend_threads(backend))
        for (int64_t chunk = 0; chunk < chunks; chunk++)
            resweep(a, directions, state.peaks, sweep, chunk, false);
        if (sweep == a->count) break;
        const double tie = pivot_tie(state.peaks[team_argmax(state.peaks, chunks)]);
        resweep(a, directions, state.peaks, sweep,
                min64(chunks - 1, team_first(state.peaks, chunks, tie)), true);
        pivot_choose(a, state, sweep);
        memcpy(found[sweep], state.direction, (size_t)a->source.columns * sizeof(double));
    }
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    double *scratch = backend_scratch(backend, pivot_doubles(a) * sizeof *scratch);
    if (!scratch) return;
    const struct pivot_state state = pivot_state_of(a, scratch);
    if (is_worth_resweeping(a)) {
        pivot_by_resweeping(backend, a, state);
        return;
    }
#pragma omp parallel num_threads(threads_for(backend, pivot_chunks(a) / 4))
    for (int sweep = 0; sweep < pivot_sweeps(a); sweep++) {
        sweep_together(a, state, sweep);
#pragma omp single
        if (sweep < a->count) pivot_choose(a, state, sweep);
    }
}

void ISA(install_pivoting)(struct operations *ops)
{
    ops->pivot = pivot;
    ops->sweep = sweep_rows;
}
