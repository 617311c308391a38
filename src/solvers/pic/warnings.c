/* The mesh and the particles that a plasma needs at the least, and warnings where it lacks them. */
#include "pic.h"
#include "solvers/step_limits.h"

/* A cold beam that drifts more slowly than this is unstable on the mesh; theory puts the threshold
 * at 1 / pi. */
#define SLOW_BEAM (1.0 / 3)
enum { FEW_PER_CELL = 16, FEW_NODES_PER_WAVE = 8 };

enum { USUAL_CELLS = 64 };

/* For the Debye length and for the seeded waves. */
static double cells_needed(const struct problem *problem)
{
    const struct plasma *plasma = problem->plasma;
    return fmax((double)plasma->box.cells / plasma->scales.debye_length,
                (double)(FEW_NODES_PER_WAVE * highest_mode(plasma)) /
                    (double)pic_of(problem)->degree);
}

int64_t pic_usual_cells(const struct problem *problem, int64_t particles)
{
    const double needed = cells_needed(problem);
    int64_t cells = USUAL_CELLS;
    /* Twice the need leaves a margin, but more cells only add noise once they are nearly empty. */
    while (needed > USUAL_CELLS && (double)cells < 2 * needed && 2 * cells <= MAX_CELLS &&
           (2 * cells * FEW_PER_CELL <= particles || cells <= 2 * highest_mode(problem->plasma)))
        cells *= 2;
    return cells;
}

/* Beyond this many cells, a beam is as good as cold or at rest, and the search shows the rest. */
int64_t pic_fewest_cells(const struct problem *problem)
{
    const struct plasma *plasma = problem->plasma;
    const double many = 512 * (double)highest_mode(plasma);
    const double for_drifts = SLOW_BEAM * (double)plasma->box.cells / plasma->scales.cold_drift;
    const double needed = fmin(many, ceil(fmax(cells_needed(problem), for_drifts)));
    return max64(max64(USUAL_CELLS / 2, 4 * problem->columns->modes), (int64_t)needed);
}

/* Cold beams have little noise. */
int64_t fewest_particles(const struct problem *problem, int species)
{
    const int64_t per_cell = problem->plasma->scales.has_warm ? 128 : 2 * FEW_PER_CELL;
    return per_cell * problem->plasma->box.cells * problem->plasma->species[species].beam_count;
}

static void check_mesh(const struct problem *problem, struct scales scales, struct text *warnings)
{
    int64_t fewest = INT64_MAX;
    for (int k = 0; k < problem->plasma->species_count; k++)
        fewest = min64(fewest, pic_of(problem)->species_particles[k]);
    const double cells = (double)problem->plasma->box.cells, per_cell = (double)fewest / cells,
                 per_wave = cells / (double)highest_mode(problem->plasma);
    if (scales.debye_length < 1)
        text_add(warnings,
                 "cells are wider than the Debye length, which is as short as %.2g of one; raise "
                 "mesh.cells\n",
                 scales.debye_length);
    if (scales.cold_drift < SLOW_BEAM) {
        text_add(warnings,
                 "a cold beam is so slow that the mesh will heat it and take its momentum; ");
        if (scales.cold_drift * 1e6 > SLOW_BEAM * cells)
            text_add(warnings, "raise mesh.cells to %.0f, or ",
                     ceil(cells * SLOW_BEAM / scales.cold_drift));
        text_add(warnings, "give it a spread of a cell's width, or a drift of a third of that\n");
    }
    if (per_wave * (double)pic_of(problem)->degree < FEW_NODES_PER_WAVE)
        text_add(warnings,
                 "a wavelength has only %.3g cells, so its field is too weak or missing; raise "
                 "mesh.cells to %lld or more\n",
                 per_wave,
                 (long long)ceil_div(FEW_NODES_PER_WAVE * highest_mode(problem->plasma),
                                     pic_of(problem)->degree));
    if (per_cell < FEW_PER_CELL && !problem->is_chosen)
        text_add(warnings,
                 "a cell has only %.3g particles, so the field is noisy; raise plasma.particles\n",
                 per_cell);
}

void pic_warn(struct reader *reader, const struct problem *problem)
{
    warn_of_step(reader, problem);
    check_mesh(problem, problem->plasma->scales, reader->warnings);
}
