/* Warns where the mesh, the step or the particles do not resolve the plasma. */
#include "pic.h"
#include "solvers/step_warnings.h"

#define COARSE_DRIVE 0.5 /* radians in a step, at which a particle's response is off by 2% */
/* A cold beam that drifts more slowly than this is unstable on the mesh; theory puts the threshold
 * at 1 / pi. */
#define SLOW_BEAM (1.0 / 3)
enum { FEW_PER_CELL = 16, FEW_NODES_PER_WAVE = 8 };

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
    if (per_cell < FEW_PER_CELL)
        text_add(warnings,
                 "a cell has only %.3g particles, so the field is noisy; raise plasma.particles\n",
                 per_cell);
}

void pic_warn(struct reader *reader, const struct problem *problem)
{
    warn_of_step(reader, problem,
                 (struct step_limits){LONGEST_STEP, COARSE_DRIVE, .wavelengths = 0.5});
    check_mesh(problem, problem->plasma->scales, reader->warnings);
}
