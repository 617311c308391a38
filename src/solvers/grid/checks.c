/* What the grid solver refuses, and what it warns of. */
#include "outputs/diagnostics.h"
#include "profiles.h"
#include "solvers/step_warnings.h"

#include <stdlib.h>

/* The angles in a step at which the splitting is off by about 1%. */
#define LONGEST_STEP 1.0
#define COARSE_DRIVE 1.5
/* A beam's sampled mass or variance may be off by the first without a warning, and by the second at
 * all. */
#define COARSE_BEAM 1e-3
#define LOST_BEAM 0.2
enum { FEW_CELLS_PER_WAVE = 6, TRIED_MEMBERS = 64 };

#define TAKE_PARTICLES "set solver to \"pic\""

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
                         "is 0%s, and the grid cannot hold a cold beam; give it a spread, "
                         "or " TAKE_PARTICLES,
                         spread.kind == CONSTANT ? "" : " for some members");
        }
}

void grid_check(struct reader *reader, const struct problem *problem)
{
    struct grid *grid = grid_of(problem);
    const struct plasma *plasma = problem->plasma;
    if (plasma->is_given) {
        complain(
            reader, "solver",
            "\"grid\" cannot start from given particles; describe their beams, or " TAKE_PARTICLES);
        return;
    }
    if (!is_sound(reader, "plasma|mesh")) return;
    for (int k = 0; k < plasma->species_count; k++) {
        grid->counts[k] =
            grid->species_velocities[k] > 0 ? grid->species_velocities[k] : grid->velocities;
        if (!grid->counts[k])
            complain(reader, species_path(reader, k, "velocities").text,
                     "is missing; give it, or mesh.velocities for all species");
    }
    if (!grid->velocities) grid->velocities = grid->counts[0];
    if (plasma->box.cells < FEWEST_GRID_CELLS)
        complain(reader, "mesh.cells", "the grid needs at least %d; raise it", FEWEST_GRID_CELLS);
    if (is_sound(reader, "ensemble|parameters")) refuse_cold_beams(reader, plasma);
    grid_settle(problem);
}

/* The relative error in a beam's mass or variance, as the points of a range see them. It is the
 * worst of two ways in which they may fall, since the beam moves. */
static double sampling_error(const struct beam *beam, const struct beam_profile *p,
                             struct ensemble member, struct range range, int64_t count)
{
    const double spacing = (range.high - range.low) / (double)count / p->beam.spread,
                 low = (range.low - p->beam.drift) / p->beam.spread;
    double worst = 0;
    for (int half = 0; half < 2; half++) {
        double mass = 0, square = 0;
        for (int64_t j = 0; j < count; j++) {
            const double v = low + spacing * ((double)j + 0.5 * half),
                         own = spacing * shape_value(beam, member, 0, v) / p->shape.mass;
            mass += own;
            square += own * pow((v - p->shape.mean) / p->shape.std, 2);
        }
        worst = fmax(worst, fmax(fabs(mass - 1), fabs(square - 1)));
    }
    return worst;
}

/* Returns whether all is well with that beam of a member. */
static bool check_beam(struct reader *reader, const struct problem *problem,
                       const struct profiles *profiles, struct ensemble member, int k, int b)
{
    const struct beam_profile *p = &profiles->of[k][b];
    const struct beam *beam = &problem->plasma->species[k].beams[b];
    const struct range range = velocity_range(problem, profiles, member, 0, k);
    const int64_t count = grid_of(problem)->counts[k];
    const double error = sampling_error(beam, p, member, range, count),
                 width = p->beam.spread * p->shape.std;
    const struct phrase key = grid_of(problem)->species_velocities[k] > 0
                                  ? species_path(reader, k, "velocities")
                                  : (struct phrase){"mesh.velocities"};
    const double needed = fmax(2 * (double)count, ceil(3 * (range.high - range.low) / width));
    const double mean = p->beam.drift + p->beam.spread * p->shape.mean;
    if (!(p->beam.fraction > 0) || error <= COARSE_BEAM) return true;
    if (fmin(mean - range.low, range.high - mean) < 4 * width &&
        is_stated(stated_range(grid_of(problem), k)))
        complain(reader,
                 is_stated(grid_of(problem)->species_ranges[k])
                     ? species_path(reader, k, "velocity_range").text
                     : "mesh.velocity_range",
                 "cuts off part of a beam that reaches from %.3g to %.3g; widen it, or remove it",
                 p->reach.low, p->reach.high);
    else if (error > LOST_BEAM)
        complain(reader, key.text,
                 "%lld points from %.3g to %.3g miss a beam of the width %.2g; raise it to %.0f, "
                 "or " TAKE_PARTICLES,
                 (long long)count, range.low, range.high, width, needed);
    else
        text_add(reader->warnings,
                 "the grid's points get the mass or the width of %s wrong by %.2g%%; raise %s to "
                 "%.0f, or for a shape with a jump " TAKE_PARTICLES "\n",
                 beam_path(reader, k, b, "").text, 100 * error, key.text, needed);
    return false;
}

static void check_velocities(struct reader *reader, const struct problem *problem)
{
    struct profiles *profiles = calloc(1, sizeof *profiles);
    const int64_t all = checked_count(reader), tried = min64(all, TRIED_MEMBERS);
    double room[MAX_PARAMETERS];
    bool is_well = profiles != NULL;
    reader->input_errors.failed |= !profiles;
    for (int64_t m = 0; is_well && checks_on(reader, m, tried); m++) {
        const struct ensemble member = checked_member(reader, evenly_spaced(m, tried, all), room);
        profiles_fill(profiles, problem->plasma, member, 0);
        for (int k = 0; k < problem->plasma->species_count; k++)
            for (int b = 0; is_well && b < problem->plasma->species[k].beam_count; b++)
                is_well = check_beam(reader, problem, profiles, member, k, b);
    }
    free(profiles);
}

void grid_warn(struct reader *reader, const struct problem *problem)
{
    const int64_t needed = FEW_CELLS_PER_WAVE * highest_mode(problem->plasma);
    warn_of_step(reader, problem, (struct step_limits){LONGEST_STEP, COARSE_DRIVE});
    check_velocities(reader, problem);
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
        for (int64_t other = is_seeded(plasma, mode) ? mode : 0, rest; other;
             divisor = other, other = rest)
            rest = divisor % other;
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
