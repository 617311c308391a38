/* A member's field on the grid, the kicks that it gives, and the member's record. */
#ifndef PICROM_FIELD_H
#define PICROM_FIELD_H

#include "boltzmann.h"

/* The integral of the charge from cell i - 1 to cell i, through the polynomial of the ten points
 * around them. Its order exceeds the advection's, so a Fourier transform would gain nothing. */
FORMULA double charge_between(const double *charge, int64_t i)
{
    const double *c = charge + i;
    return (4134338 * (c[-1] + c[0]) - 641776 * (c[-2] + c[1]) + 162680 * (c[-3] + c[2]) -
            28939 * (c[-4] + c[3]) + 2497 * (c[-5] + c[4])) *
           (1.0 / 7257600);
}

/* Gauss's law, from the densities among the moments. The mean field is 0. */
FORMULA void solve_gauss(const struct evolve_args *a, int64_t member, struct grid_work w)
{
    const int64_t cells = a->cells, first = team_share(cells, THREAD_INDEX),
                  end = team_share(cells, THREAD_INDEX + 1);
    find_charge(a, member, w);
    for (int64_t i = first; i < end; i++) w.field[i] = charge_between(w.charge, i);
    double own = 0, sum = 0;
    for (int64_t i = first; i < end; i++) sum += w.field[i] = own += w.field[i];
    const double before = team_scan(own);
    const double offset = before - team_sum(sum + before * (double)(end - first)) / (double)cells;
    for (int64_t i = first; i < end; i++) w.field[i] += offset;
    team_sync();
}

/* `is_screened` says whether there are Boltzmann electrons. A caller that knows it at compile time
 * is spared the other code. */
FORMULA void find_field(const struct evolve_args *a, int64_t member, struct grid_work w,
                        bool is_screened)
{
    if (is_screened)
        solve_boltzmann(a, member, w);
    else
        solve_gauss(a, member, w);
}

/* Adds the drive at that many half steps from the operation's start. */
FORMULA void add_waves(const struct evolve_args *a, int64_t member, int64_t half_steps,
                       struct grid_work w)
{
    const struct grid_drive *d = &a->drive;
    TEAM_FOR (i, a->cells) {
        w.total[i] = w.field[i];
        w.gradient[i] = w.charge[i];
    }
    for (int64_t k = 0; k < d->waves; k++) {
        const double *own = d->strengths + member * d->pitch + 2 * (half_steps * d->waves + k);
        const double *sine = d->shapes + 2 * k * a->cells, *cosine = sine + a->cells;
        const double of_sine = own[0], of_cosine = own[1], wavenumber = d->wavenumbers[k];
        TEAM_FOR (i, a->cells) {
            w.total[i] += of_sine * sine[i] + of_cosine * cosine[i];
            w.gradient[i] += wavenumber * (of_sine * cosine[i] - of_cosine * sine[i]);
        }
    }
    team_sync();
}

/* The middle kick takes the force that would act if every particle were first moved by `lead` times
 * its acceleration. That moves the charge, and so the field changes by the flux of it. */
FORMULA void find_middle_shifts(const struct evolve_args *a, int64_t member, struct grid_work w,
                                bool is_screened)
{
    const struct velocity_axis *axes = axes_of(a, member);
    const double lead = a->step * a->step / 24;
    double *flux = w.charge;
    TEAM_FOR (i, a->cells) flux[i] = 0;
    for (int64_t k = 0; k < a->species_count; k++) {
        const double square = axes[k].charge * axes[k].response,
                     *density = moments_of(a, w, GRID_NUMBER, k);
        TEAM_FOR (i, a->cells) flux[i] += square * density[i] * w.total[i];
    }
    if (is_screened) screen_flux(a, w, flux);
    const double mean = mean_over_cells(flux, a->cells);
    for (int64_t k = 0; k < a->species_count; k++) {
        const double response = axes[k].response,
                     scale = -2 * a->step / 3 * response / axes[k].spacing;
        TEAM_FOR (i, a->cells) {
            const double change = response * w.total[i] * w.gradient[i] - (flux[i] - mean);
            w.shifts[k * a->cells + i] = scale * (w.total[i] + lead * change);
        }
    }
}

/* From the field with its drive, for the kick that begins that half step. */
FORMULA void find_shifts(const struct evolve_args *a, int64_t member, int64_t half_steps,
                         struct grid_work w, bool is_screened)
{
    if (half_steps % 2) find_middle_shifts(a, member, w, is_screened);
    for (int64_t k = 0; half_steps % 2 == 0 && k < a->species_count; k++) {
        const struct velocity_axis axis = axes_of(a, member)[k];
        const double scale =
            -(pending_kick(a, half_steps) + a->step / 6) * axis.response / axis.spacing;
        TEAM_FOR (i, a->cells) w.shifts[k * a->cells + i] = scale * w.total[i];
    }
    team_sync();
}

/* ---- Records ---- */

/* Where the record after that many half steps goes; NULL if none is due. */
FORMULA double *record_at(const struct evolve_args *a, int64_t member, int64_t half_steps)
{
    if (a->steps && (!half_steps || half_steps % (2 * a->steps))) return NULL;
    const int64_t interval = a->steps ? half_steps / (2 * a->steps) - 1 : 0;
    return a->records + member * a->record_pitch +
           interval * grid_record_size(a->cells, a->species_count);
}

/* A species' sums before the pending kick: of v, of v^2, and of v times the field with its drive.
 */
struct velocity_sums {
    double v, vv, power;
};

/* Its sums of 1, of that field, and of the field's square. */
struct field_sums {
    double number, force, square;
};

/* The record of a species whose collisions take momentum and energy during the pending kick. */
FORMULA void record_relaxed(const struct grid_species *s, const struct collisions *c,
                            struct velocity_axis axis, double kick, struct velocity_sums sums,
                            struct field_sums of, double *own)
{
    const struct relaxation r = c->over[SHORT_KICK];
    const double mean = axis.first + axis.spacing * c->mean,
                 variance = axis.spacing * axis.spacing * c->variance;
    const bool is_krook = s->collision_operator == KROOK;
    const double kept = is_krook ? r.kept : r.kept * r.kept,
                 of_power = is_krook ? r.kept : r.kept * r.share,
                 of_square = is_krook ? r.kept + r.lost * r.age * r.age : r.share * r.share;
    /* These four are about the mean of the start. */
    const double first = sums.v - mean * of.number, second = sums.vv - mean * (sums.v + first);
    const double new_first = r.kept * first + r.share * kick * of.force;
    const double new_second =
        kept * second + (1 - kept) * variance * of.number +
        kick * (2 * of_power * (sums.power - mean * of.force) + of_square * kick * of.square);
    own[GRID_V] = new_first + mean * of.number;
    own[GRID_VV] = new_second + mean * (own[GRID_V] + new_first);
}

FORMULA void record_species(const struct evolve_args *a, int64_t member, int64_t half_steps,
                            struct grid_work w, int64_t species, struct velocity_sums sums,
                            double *record)
{
    const struct grid_species *s = &a->species[species];
    const double kick = pending_kick(a, half_steps) * axes_of(a, member)[species].response;

    const double *density = moments_of(a, w, GRID_NUMBER, species);
    double number = 0, force = 0, square = 0;
    TEAM_FOR (i, a->cells) {
        number += density[i];
        force += density[i] * w.total[i];
        square += density[i] * w.total[i] * w.total[i];
    }
    number = team_sum(number);
    force = team_sum(force);
    square = team_sum(square);
    if (THREAD_INDEX) return;
    double *own = record + a->cells + GRID_SUMS * species;
    own[GRID_NUMBER] = number;
    own[GRID_V] = sums.v + kick * force;
    own[GRID_VV] = sums.vv + kick * (2 * sums.power + kick * square);
    const struct field_sums of = {number, force, square};
    if (pending_kick(a, half_steps) > 0 &&
        (s->collision_operator == KROOK || s->collision_operator == LENARD_BERNSTEIN))
        record_relaxed(s, &s->collisions[member], axes_of(a, member)[species], kick, sums, of, own);
}

/* From all the moments of each cell. */
FORMULA void write_record(const struct evolve_args *a, int64_t member, int64_t half_steps,
                          struct grid_work w, double *record)
{
    TEAM_FOR (i, a->cells) record[i] = w.field[i];
    for (int64_t k = 0; k < a->species_count; k++) {
        struct velocity_sums sums = {0, 0, 0};
        TEAM_FOR (i, a->cells) {
            sums.v += moments_of(a, w, GRID_V, k)[i];
            sums.vv += moments_of(a, w, GRID_VV, k)[i];
            sums.power += moments_of(a, w, GRID_V, k)[i] * w.total[i];
        }
        sums.v = team_sum(sums.v);
        sums.vv = team_sum(sums.vv);
        sums.power = team_sum(sums.power);
        record_species(a, member, half_steps, w, k, sums, record);
    }
}

/* All that lies between a drift and the next kick, once the moments are known. */
FORMULA void turn_to_kick(const struct evolve_args *a, int64_t member, int64_t half_steps,
                          struct grid_work w, bool is_screened)
{
    double *record = record_at(a, member, half_steps);
    find_field(a, member, w, is_screened);
    add_waves(a, member, half_steps, w);
    if (record) write_record(a, member, half_steps, w, record);
    if (record && is_screened) record_electrons(a, member, w, record);
    find_shifts(a, member, half_steps, w, is_screened);
}

/* Sums one cell's row: its density, and for a record the rest. A whole warp must call it. */
FORMULA void sum_row(const struct evolve_args *a, struct grid_work w, struct velocity_axis axis,
                     int64_t species, int64_t cell, const double *row, bool for_record)
{
    double number = 0, v = 0, vv = 0;
    LANE_FOR (j, a->species[species].velocities) {
        number += row[j];
        if (!for_record) continue;
        const double velocity = velocity_at(axis, j);
        v = fma(velocity, row[j], v);
        vv = fma(velocity * velocity, row[j], vv);
    }
    number = lane_sum(number);
    v = for_record ? lane_sum(v) : 0;
    vv = for_record ? lane_sum(vv) : 0;
    if (THREAD_INDEX % TEAM_LANES) return;
    moments_of(a, w, GRID_NUMBER, species)[cell] = number;
    moments_of(a, w, GRID_V, species)[cell] = v;
    moments_of(a, w, GRID_VV, species)[cell] = vv;
}

#endif
