/* Pivoted Gram-Schmidt on rows that are divided among the processes. Each process passes its own
 * rows, and they choose every pivot together. */
#include "distributed.h"

#include "shared/dense/pivoting.h"

/* Returns the first of this process's rows whose squared residual reaches `tie`, or -1 if none
 * does. `square` gets that squared residual. */
static int64_t first_reaching(struct backend *backend, const struct pivot_args *a,
                              const double *peaks, double tie, double *square)
{
    const int64_t start = team_first(peaks, pivot_chunks(a), tie) * PIVOT_CHUNK,
                  count = min64(PIVOT_CHUNK, a->source.rows - start);
    double norms[PIVOT_CHUNK] = {0};
    if (count <= 0) return -1;
    download(backend, norms, &AT(a->work, start, a->source.columns), count, sizeof *norms);
    const int64_t row = team_first(norms, count, tie);
    *square = row < count ? norms[row] : 0;
    return row < count ? start + row : -1;
}

/* Does the work of pivot_choose() in shared/dense/pivoting.h across processes. `host` is the host's
 * copy of the pivoting state. */
static void choose(struct backend *backend, const struct project_args *job, struct pivot_state host)
{
    const struct pivot_args *a = &job->a;
    const struct pivot_state state = pivot_state_of(a, job->state);
    const int64_t width = a->source.columns, chunks = pivot_chunks(a),
                  first = first_row(backend, a->source);
    download(backend, host.peaks, state.peaks, chunks, sizeof(double));
    const double peak =
        all_max(distributed_of(backend)->comm, host.peaks[team_argmax(host.peaks, chunks)]);
    if (job->pass == 0) *host.floor = PIVOT_FLOOR * peak;
    double square = 0;
    const int64_t own = first_reaching(backend, a, host.peaks, pivot_tie(peak), &square);
    const double lowest =
        -all_max(distributed_of(backend)->comm, own < 0 ? -INFINITY : -(double)(first + own));
    const int64_t row = peak > *host.floor && isfinite(lowest) ? (int64_t)lowest : -1;
    const bool here = own >= 0 && row == first + own;
    if (here)
        download_matrix(backend, packed_matrix(host.direction, 1, width),
                        rows_of(columns_of(a->work, 0, width), own, 1));
    for (int64_t j = 0; j < width; j++)
        host.direction[j] = here ? host.direction[j] / sqrt(square) : 0;
    all_reduce(distributed_of(backend)->comm, ADD_WORDS, host.direction, width);
    upload(backend, state.direction, host.direction, width, sizeof(double));
    upload(backend, a->chosen + job->pass, &row, 1, sizeof row);
}

static void pivot(struct backend *backend, const struct pivot_args *a)
{
    if (!is_divided(backend, a->source)) {
        INNER(backend, pivot, a);
        return;
    }
    struct project_args job = {.a = *a};
    job.a.source = own_rows(backend, a->source);
    job.a.work = own_rows(backend, a->work);
    job.a.coordinates = own_rows(backend, a->coordinates);
    job.state = backend_room(backend, PIVOTING, (int64_t)pivot_doubles(&job.a));
    double *host = host_room(backend, BUFFER, (int64_t)pivot_doubles(&job.a));
    for (; host && job.pass < pivot_passes(a) && !backend->failure.status; job.pass++) {
        INNER(backend, project, &job);
        if (job.pass < a->count) choose(backend, &job, pivot_state_of(a, host));
    }
}

void divide_pivoting(struct operations *ops) { ops->pivot = pivot; }
