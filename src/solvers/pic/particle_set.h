/* Members with all their particles, advanced by Stormer-Verlet with its half kicks merged.
 *
 * The velocities are half a step behind the positions. That staggered state is the true one, and
 * measuring leaves it alone, so the times of output cannot change a run's bits. */
#ifndef PICROM_PARTICLE_SET_H
#define PICROM_PARTICLE_SET_H

#include "drive.h"
#include "loader.h"
#include "parallel/archive.h"

/* `steps` times: accelerates the particles in their field for `kick_time`, moves them for
 * `drift_time`, deposits their charge and solves for the new field, all in one pass. */
void push_particles(const struct problem *problem, struct particles particles, double kick_time,
                    double drift_time, int64_t steps);
/* Finds the charge moments and the field of the positions as they are. */
void deposit_and_solve(const struct problem *problem, struct particles particles);

struct particle_set {
    const struct problem *problem;
    struct particles particles;
    struct drive_table drive;
    double *own_fields; /* without the drive, if there is one */
    struct matrix sums, host_sums;
    double lag; /* the time by which the velocities are behind */
};

/* That of a batch of pic_solver. */
const struct particle_set *particle_set_of(const struct batch *batch);

/* Loads the members, unless the arena is planning. */
struct particle_set particle_set_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members);
/* Takes steps of the paper's equation 3.9, from `step` on. */
void stormer_verlet(const struct particle_set *set, int64_t step, int64_t steps);

/* Loads members for the linearise operation, whose velocities do not lag behind the positions. */
struct particle_set particle_set_create_linearised(struct arena *arena,
                                                   const struct problem *problem,
                                                   struct ensemble members);

/* Saves the set to a checkpoint, or loads it. `members` says where this set's members lie among
 * those of all processes. */
void particle_set_exchange(const struct particle_set *set, struct share members,
                           struct archive *archive);

/* The measure operation, at the time of the positions, for members first...first + count. Of
 * `wanted`, only basis, y, w, velocity and the range of populations are read. Returns the sums, on
 * the host. */
struct matrix particle_set_measure(const struct particle_set *set, int64_t first, int64_t count,
                                   struct measure_args wanted);

/* Measures all members for their diagnostics. The sums, on the host, go on with SUM_VV of each
 * species if there are several. */
struct matrix particle_set_sums(const struct particle_set *set);
/* The members' own fields, which leave out the drive. */
const double *particle_set_own_fields(const struct particle_set *set);

#endif
