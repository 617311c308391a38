/* The grid solver's members on one process. */
#ifndef PICROM_BATCH_H
#define PICROM_BATCH_H

#include "profiles.h"

struct grid_batch {
    struct batch batch;
    struct evolve_args args; /* of all members, without any steps */
    /* These are on the host. A CPU's back end has the very same of the first three. */
    struct velocity_axis *axes;
    double *records, *strengths;
    double *masses, *numbers; /* of each member's species: of one particle, and in the whole box */

    /* The records are of the steps from `first_recorded` to `reached`, at which the members are.
     * That is negative while there are none. */
    int64_t first_recorded, reached;

    /* Room on the host. */
    struct profiles *profiles;
    double *f, *rows;  /* one species of one member with its gaps, and a few more rows */
    double *state;     /* of one member */
    double *harmonics; /* of each member */
    double *collision_rooms[MAX_SPECIES], *kicks; /* the second has one for each cell */
    double *waves; /* the cosine and the sine of each of the box's angles */
};

static inline struct velocity_axis *host_axes(const struct grid_batch *g, int64_t member)
{
    return g->axes + member * g->args.species_count;
}

/* The member's record of a step that has been recorded. */
static inline const double *record_of(const struct grid_batch *g, int64_t member, int64_t step)
{
    const int64_t interval = (step - g->first_recorded) / g->batch.problem.schedule->output_steps;
    return g->records + member * g->args.record_pitch +
           interval * grid_record_size(g->args.cells, g->args.species_count);
}

/* Puts a species of a member at time 0, on that range in physical units. The batch's profiles must
 * be that member's. The caller uploads the axes. */
void grid_load(struct grid_batch *g, int64_t member, int species, struct range range);
/* Fills the strengths of a member's drive at that many half steps from `step` on. */
void grid_drive_strengths(const struct problem *problem, int64_t member, int64_t step,
                          int64_t half_steps, double *strengths);

void grid_upload_axes(const struct grid_batch *g, int64_t first, int64_t count);

/* That of a member's Boltzmann electrons, in the grid's units; 0 if there are none. */
double grid_temperature(const struct problem *problem, int64_t member);

/* These do nothing for a species without collisions. The second takes the member's start from `f`.
 * The last makes the collisions of the pending kick in the batch's `f`. */
void grid_allocate_collisions(struct grid_batch *g, int species, struct arena *arena);
void grid_load_collisions(const struct grid_batch *g, int64_t member, int species, const double *f);
void grid_exchange_collisions(const struct grid_batch *g, int species, struct share members,
                              struct archive *archive);
void grid_collide_pending(const struct grid_batch *g, int64_t member, int species,
                          const double *kicks);

/* Takes some members from `step` through that many intervals, and fetches their records. These take
 * the places from `slot` on. */
void grid_evolve(const struct grid_batch *g, struct share members, int64_t step, int64_t steps,
                 int64_t intervals, int64_t slot);
/* The like for any number of steps, even none, with one record at their end. */
void grid_take_steps(const struct grid_batch *g, struct share members, int64_t step, int64_t end,
                     int64_t slot);
/* Solves each member that has lost particles by that recorded step again, or else fails. */
void grid_mend_losses(struct grid_batch *g, int64_t step);

/* These read a member at the step that it has reached, which must have been recorded. */
void grid_diagnose(const struct grid_batch *g, int64_t step, struct matrix table);
/* Fills the batch's `state`. */
void grid_read_state(const struct grid_batch *g, int64_t member);
void grid_bin(const struct grid_batch *g, int64_t member, struct bins bins, double *values);

void grid_snapshot(const struct problem *problem, int64_t member, struct matrix state,
                   const struct snapshot_writer *writer);

#endif
