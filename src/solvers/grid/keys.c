/* The grid solver's keys. */
#include "grid.h"

#define GRID(name, ...) ENTRY(name, grid, __VA_ARGS__)

const struct key grid_keys[] = {
    {GRID("mesh.velocities", velocities, KEY_COUNT, WORD(auto),
          "the grid solver's points in velocity; with species, for each species that has no count "
          "of its own; auto is as many as the tolerance needs"),
     RANGE(FEWEST_VELOCITIES, MAX_VELOCITIES), .words = "auto", .is_chosen = true},
    {GRID("mesh.velocity_range", range, KEY_RANGE, "[]",
          "the lowest and the highest velocity that those points cover; if empty, each member and "
          "species gets a range that holds its beams and what its waves accelerate"),
     ANY_NUMBER},
    {GRID("plasma.species.*.velocities", species_velocities, KEY_COUNT, WORD(auto),
          "the grid solver's points in its velocity; auto is mesh.velocities"),
     RANGE(FEWEST_VELOCITIES, MAX_VELOCITIES), .stride = sizeof(int64_t), .words = "auto",
     .is_chosen = true},
    {GRID("plasma.species.*.velocity_range", species_ranges, KEY_RANGE, "[]",
          "the range of those points; if empty, it is mesh.velocity_range"),
     ANY_NUMBER, .stride = sizeof(struct range)},
    {0},
};
