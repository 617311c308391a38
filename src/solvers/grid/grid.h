/* The solver on a grid in phase space: what all members share. docs/grid.md has the method. */
#ifndef PICROM_GRID_H
#define PICROM_GRID_H

#include "base/report.h"
#include "solvers/solver.h"

enum { FEWEST_GRID_CELLS = 8, FEWEST_VELOCITIES = 16, MAX_VELOCITIES = 1 << 20 };

struct grid {
    struct discretisation discretisation;

    /* The keys. A species takes the mesh's where it has none of its own. */
    int64_t velocities, species_velocities[MAX_SPECIES];
    struct range range, species_ranges[MAX_SPECIES];

    int64_t counts[MAX_SPECIES]; /* each species' velocities at the present resolution */
    double roughness; /* the most of any beam that is finer than the case's points can follow */
    struct grid_drive drive; /* is prepared, without its strengths */
};
_Static_assert(sizeof(struct grid) <= sizeof(union options), "the options have too little room");
_Static_assert(MAX_GRID_SPECIES - MAX_SPECIES >= 0 && MAX_GRID_WAVES - MAX_WAVES >= 0,
               "the kernels take too little");

static inline struct grid *grid_of(const struct problem *problem)
{
    return (struct grid *)problem->discretisation;
}

/* The range of velocities that the case gives a species, if any. */
static inline struct range stated_range(const struct grid *grid, int species)
{
    return is_stated(grid->species_ranges[species]) ? grid->species_ranges[species] : grid->range;
}

/* A state has each species' f in turn, as in the kernels but without gaps. It ends with each one's
 * first velocity and spacing, times this number, with which they count for nothing in a distance.
 */
#define AXIS_SCALE 0x1p-30

static inline bool is_pictured(const struct problem *problem)
{
    return problem->schedule->snapshots.count || has_field_members(problem->fields);
}

/* Particles have neither. */
static inline bool needs_grid(const struct plasma *plasma)
{
    return plasma->has_boltzmann || has_collisions(plasma);
}

/* The end of a remedy, for a plasma that particles can take. */
static inline const char *or_take_particles(const struct plasma *plasma)
{
    return needs_grid(plasma) ? "" : ", or set solver to \"pic\"";
}

/* ---- The functions of grid_solver that have files of their own ---- */

extern const struct key grid_keys[];
void grid_check(struct reader *reader, const struct problem *problem);
void grid_warn(struct reader *reader, const struct problem *problem);
/* The part of that which is about the points in velocity. It finds the roughness. */
void check_velocities(struct reader *reader, const struct problem *problem);
void warn_of_unseeded_modes(const struct problem *problem, struct matrix table);
void grid_settle(const struct problem *problem);
bool grid_suits(const struct problem *problem);
int64_t grid_fewest_cells(const struct problem *problem);
int64_t fewest_velocities(const struct problem *problem, int species);
double velocities_for_spacing(const struct problem *problem, int species, double spacing);
double largest_roughness(const struct problem *problem);
void grid_resize(const struct problem *problem, const int64_t *sizes);
struct knobs grid_knobs(const struct problem *problem);
bool grid_recommend(const struct problem *problem, const struct demand *demands, int count,
                    picrom_report *report);

#endif
