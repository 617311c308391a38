/* What the host reads from the grid: each member's moments, its state and its distributions. */
#include "batch.h"
#include "outputs/diagnostics.h"
#include "shared/grid/field.h"

static void diagnose_member(const struct grid_batch *g, int64_t member, const double *record,
                            const double *masses, struct matrix table)
{
    const struct problem *problem = &g->batch.problem;
    const int64_t cells = g->args.cells, modes = problem->columns->modes;
    const double width = cell_width(problem, member), cube = width * width * width;
    double *harmonics = g->harmonics + 2 * modes * member;
    struct moments m = {cube * dot(record, record, cells) / 2,
                        .boltzmann_energy =
                            g->args.has_electrons
                                ? cube * record[grid_record_size(cells, g->args.species_count) - 1]
                                : 0,
                        .harmonics = harmonics, .harmonic_unit = 2 * width / (double)cells};
    for (int64_t k = 0; k < g->args.species_count; k++) {
        const double *sums = record + cells + GRID_SUMS * k;
        m.kinetic_energy += m.species_energies[k] = masses[k] * cube * sums[GRID_VV] / 2;
        m.momentum += masses[k] * width * width * sums[GRID_V];
    }
    /* The grid has no shorter waves. Cell i lies at 2 i + 1 of the box's 2 `cells` angles. */
    for (int64_t mode = 1; mode <= modes && 2 * mode < cells; mode++) {
        double even = 0, odd = 0;
        for (int64_t i = 0, angle = mode; i < cells; i++, angle += 2 * mode) {
            if (angle >= 2 * cells) angle -= 2 * cells;
            even += record[i] * g->waves[2 * angle];
            odd += record[i] * g->waves[2 * angle + 1];
        }
        harmonics[2 * mode - 2] = even;
        harmonics[2 * mode - 1] = odd;
    }
    diagnose(problem->columns, &m, table, member);
}

void grid_diagnose(const struct grid_batch *g, int64_t step, struct matrix table)
{
    enum { FEWEST_FOR_THREADS = 64 };
#pragma omp parallel for num_threads( \
        table.rows < FEWEST_FOR_THREADS ? 1 : backend_threads(g->batch.problem.backend))
    for (int64_t member = 0; member < table.rows; member++)
        diagnose_member(g, member, record_of(g, member, step),
                        g->masses + member * g->args.species_count, table);
}

/* The field with its drive, at that cell. */
static double total_field(const struct grid_batch *g, const double *record, const double *strengths,
                          int64_t cell)
{
    const struct plasma *plasma = g->batch.problem.plasma;
    double total = record[cell];
    for (int64_t k = 0; k < plasma->wave_count; k++) {
        const double *wave =
            g->waves + 2 * (plasma->drive[k].mode * (2 * cell + 1) % (2 * g->args.cells));
        total += strengths[2 * k] * wave[1] + strengths[2 * k + 1] * wave[0];
    }
    return total;
}

/* The kick that the last step has left is made here, on a copy. */
void grid_read_state(const struct grid_batch *g, int64_t member)
{
    const struct problem *problem = &g->batch.problem;
    const double *record = record_of(g, member, g->reached),
                 time = g->reached ? problem->schedule->step / 6 : 0;
    double strengths[2 * MAX_WAVES], *to = g->state;
    grid_drive_strengths(problem, member, g->reached, 1, strengths);
    for (int64_t k = 0; k < g->args.species_count; k++) {
        const struct grid_species *s = &g->args.species[k];
        const struct velocity_axis axis = host_axes(g, member)[k];
        const int64_t size = g->args.cells * s->pitch;
        download(problem->backend, g->f, s->f + member * size, size, sizeof *g->f);
        for (int64_t i = 0; i < g->args.cells; i++)
            g->kicks[i] =
                -time * axis.response * total_field(g, record, strengths, i) / axis.spacing;
        grid_collide_pending(g, member, (int)k, g->kicks);
        for (int64_t i = 0; i < g->args.cells; i++) {
            const struct stencil stencil = stencil_at(g->kicks[i], 0);
            const double *row = g->f + i * s->pitch;
            int64_t first = kick_shift(stencil.whole, s->velocities) - HALF_STENCIL;
            for (int64_t j = 0; j < s->velocities; j++, first++)
                *to++ = first > -STENCIL && first < s->velocities
                            ? dot(stencil.weights, row + first, STENCIL)
                            : 0;
        }
    }
    for (int64_t k = 0; k < g->args.species_count; k++) {
        *to++ = AXIS_SCALE * host_axes(g, member)[k].first;
        *to++ = AXIS_SCALE * host_axes(g, member)[k].spacing;
    }
}

/* The integral of a function up to a place, from the sums of its values up to each point. Those
 * sums are the integral up to the middle between two points, but for a small term. */
static double integral_to(const double *sums, int64_t count, double place)
{
    const struct stencil s =
        stencil_at(fmin(fmax(place - 0.5, -STENCIL), (double)(count + STENCIL)), 0);
    double integral = 0;
    OVER_STENCIL (k) {
        double near[3];
        for (int i = 0; i < 3; i++) {
            const int64_t point = (int64_t)s.whole + k - HALF_STENCIL + i - 1;
            near[i] = point < 0 ? 0 : sums[min64(point, count - 1)];
        }
        integral += s.weights[k] * (near[1] + (near[0] - 2 * near[1] + near[2]) / 24);
    }
    return integral;
}

void grid_bin(const struct grid_batch *g, int64_t member, struct bins bins, double *values)
{
    const int64_t cells = g->args.cells;
    const double width = cell_width(&g->batch.problem, member),
                 bin = (bins.high - bins.low) / (double)bins.count;
    const double *f = g->state;
    grid_read_state(g, member);
    for (int64_t k = 0; k < g->args.species_count; k++) {
        const int64_t count = g->args.species[k].velocities;
        const struct velocity_axis axis = host_axes(g, member)[k];
        double *sums = memset(g->rows, 0, (size_t)count * sizeof *sums), below = 0;
        for (int64_t i = 0; i < cells; i++, f += count)
            for (int64_t j = 0; j < count; j++) sums[j] += f[j] / (double)cells;
        for (int64_t j = 1; j < count; j++) sums[j] += sums[j - 1];
        for (int64_t b = 1; b <= bins.count; b++) {
            const double edge = ((bins.low + bin * (double)b) / width - axis.first) / axis.spacing;
            const double up_to = b == bins.count ? sums[count - 1] : integral_to(sums, count, edge);
            *values++ = (up_to - below) / bin;
            below = up_to;
        }
    }
}

/* The state is on the host, and is turned into physical units. */
static void put_state(const struct problem *problem, int64_t member, double *state,
                      struct arena *arena, const struct snapshot_writer *writer)
{
    const struct plasma *plasma = problem->plasma;
    const double width = cell_width(problem, member);
    const double *ends =
        state + problem->discretisation->rows.total - 2 * (int64_t)plasma->species_count;
    struct velocity_axis axes[MAX_SPECIES] = {{0}};
    const struct evolve_args a = {1,
                                  plasma->box.cells,
                                  plasma->species_count,
                                  .axes = axes,
                                  .temperatures = &(double){grid_temperature(problem, member)},
                                  .has_electrons = plasma->has_boltzmann};
    double *room = arena_host(arena, grid_work_size(&a), sizeof *room);
    if (!arena_ready(arena)) return;
    const struct grid_work w = grid_work_at(&a, room);
    for (int64_t k = 0; k < plasma->species_count; k++) {
        const int64_t count = grid_of(problem)->counts[k];
        const double spacing = width * ends[2 * k + 1] / AXIS_SCALE,
                     low = width * ends[2 * k] / AXIS_SCALE - spacing / 2;
        char name[NAME_SIZE + 2];
        axes[k].charge = expression_of(plasma->species[k].charge, problem->ensemble, member);
        for (int64_t i = 0; i < a.cells * count; i++) {
            moments_of(&a, w, GRID_NUMBER, k)[i / count] += state[i];
            state[i] /= spacing;
        }
        snprintf(name, sizeof name, "f_%s", plasma->species[k].name);
        writer->put(writer, &(struct named_array){NULL,
                                                  name,
                                                  PHASE_DENSITIES,
                                                  a.cells,
                                                  state,
                                                  .spacing = width,
                                                  {count, low, low + spacing * (double)count}});
        state += a.cells * count;
    }
    find_field(&a, 0, w, a.has_electrons);
    for (int64_t i = 0; i < a.cells; i++) w.field[i] *= width;
    writer->put(writer,
                &(struct named_array){NULL, "E/x", FIELDS, a.cells, w.field, .spacing = width});
}

void grid_snapshot(const struct problem *problem, int64_t member, struct matrix state,
                   const struct snapshot_writer *writer)
{
    struct arena arena = {.backend = problem->backend};
    const struct matrix host = arena_host_matrix(&arena, state.rows, 1);

    download_matrix(problem->backend, host, state);
    if (arena_ready(&arena)) put_state(problem, member, host.data, &arena, writer);
    arena_free(&arena);
}
