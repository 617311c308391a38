/* What the grid solver refuses, and what it warns of. */
#include "grid.h"
#include "outputs/diagnostics.h"
#include "solvers/step_limits.h"

enum { FEW_CELLS_PER_WAVE = 6 };

static struct phrase beam_path(const struct reader *reader, int k, int b, const char *rest)
{
    return species_path(reader, k, path_within("beams", exact(b).text, rest).text);
}

static void refuse_cold_beams(struct reader *reader, const struct plasma *plasma)
{
    double room[MAX_PARAMETERS];
    for (int k = 0; k < plasma->species_count; k++)
        for (int b = 0; b < plasma->species[k].beam_count; b++) {
            const struct expression spread = plasma->species[k].beams[b].spread;
            bool is_cold = is_constant(spread, 0);
            for (int64_t m = 0;
                 spread.kind != CONSTANT && !is_cold && checks_on(reader, m, checked_count(reader));
                 m++)
                is_cold = expression_of(spread, checked_member(reader, m, room), 0) == 0;
            if (is_cold)
                complain(reader, beam_path(reader, k, b, "spread").text,
                         "is 0%s, and the grid cannot hold a cold beam; give it a spread%s",
                         spread.kind == CONSTANT ? "" : " for some members",
                         or_take_particles(plasma));
        }
}

void grid_check(struct reader *reader, const struct problem *problem)
{
    struct grid *grid = grid_of(problem);
    const struct plasma *plasma = problem->plasma;
    if (plasma->is_given) {
        complain(reader, "solver",
                 "\"grid\" cannot start from given particles; describe their beams%s",
                 or_take_particles(plasma));
        return;
    }
    if (!is_sound(reader, "plasma|mesh")) return;
    for (int k = 0; k < plasma->species_count; k++)
        grid->counts[k] =
            grid->species_velocities[k] > 0 ? grid->species_velocities[k] : grid->velocities;
    if (grid->velocities == AUTO) grid->velocities = grid->counts[0];
    if (!is_given(reader, "plasma.species"))
        grid->species_velocities[0] = AUTO; /* it is no key there */
    if (plasma->box.cells < FEWEST_GRID_CELLS)
        complain(reader, "mesh.cells", "the grid needs at least %d; raise it", FEWEST_GRID_CELLS);
    else if (2 * highest_mode(plasma) >= plasma->box.cells && !is_given(reader, "plasma.species") &&
             plasma->box.periods == highest_mode(plasma))
        complain(reader, "plasma.periods",
                 "%lld wavelengths are too many for %lld cells; raise mesh.cells, or lower it",
                 (long long)plasma->box.periods, (long long)plasma->box.cells);
    if (is_sound(reader, "ensemble|parameters")) refuse_cold_beams(reader, plasma);
    grid_settle(problem);
}

void grid_warn(struct reader *reader, const struct problem *problem)
{
    const int64_t needed = FEW_CELLS_PER_WAVE * highest_mode(problem->plasma);
    warn_of_step(reader, problem);
    check_velocities(reader, problem);
    const int64_t stable = stable_steps(problem, problem->plasma->box.cells);
    if (problem->schedule->steps < stable)
        complain(reader, "time.step",
                 "would make sound waves on %lld cells unstable; lower it to %.3g, or remove it",
                 (long long)problem->plasma->box.cells,
                 problem->schedule->step * (double)problem->schedule->steps / (double)stable);
    grid_settle(problem); /* with the roughness */
    if (problem->plasma->box.cells < needed)
        text_add(
            reader->warnings,
            "a wavelength has under %d cells, which damps it; raise mesh.cells to %lld or more\n",
            FEW_CELLS_PER_WAVE, (long long)needed);
}

/* Only the sums and the differences of the seeded modes can arise from them. Without any, this is
 * 0. */
static int64_t common_divisor_of_seeds(const struct plasma *plasma)
{
    int64_t divisor = 0;
    for (int64_t mode = 1; mode <= highest_mode(plasma) && divisor != 1; mode++)
        if (is_seeded(plasma, mode)) divisor = common_divisor(divisor, mode);
    return divisor;
}

void warn_of_unseeded_modes(const struct problem *problem, struct matrix table)
{
    const double deciding_share = 0.01,
                 rounding = 1e-22; /* of the field energy, and of the kinetic energy */
    const int64_t divisor = common_divisor_of_seeds(problem->plasma);
    for (int64_t member = 0; member < table.rows; member++) {
        const double energy = AT(table, member, FIELD_ENERGY);
        double unseeded = divisor ? 0 : energy;
        for (int64_t mode = 1; divisor > 1 && mode <= problem->columns->modes; mode++)
            if (mode % divisor)
                unseeded += box_length(problem, member) *
                            pow(AT(table, member, FIRST_MODE + mode - 1), 2) / 4;
        if (unseeded > deciding_share * energy &&
            unseeded > rounding * AT(table, member, KINETIC_ENERGY))
            text_add_once(problem->warnings,
                          "a mode that nothing seeds has grown from the grid's own errors, which "
                          "thus decide when it appears; give it a perturbation\n");
    }
}
