/* The range of velocities that a species needs. Its points are few, so the range should be tight.
 * These are estimates: a member that outgrows its range is solved again on a wider one. */
#include "profiles.h"

/* An instability turns about this share of the beams' free energy into field energy, at most. */
#define RELEASED_SHARE 0.25
/* A drive is looked at so many times in a run. */
enum { DRIVE_SAMPLES = 128 };

/* What a species is as a whole. */
struct fluid {
    double charge, mass, density;
    double mean, variance;      /* of its velocity */
    struct range reach, drifts; /* of its beams, and of their means */
};

/* One species of one member, among the others. */
struct surroundings {
    const struct problem *problem;
    struct ensemble ensemble;
    int64_t member;
    struct fluid all[MAX_SPECIES], own;
    double wavenumber; /* of the box */
    /* The species that are much faster than this one screen its waves, and the others oscillate
     * with it. These are the sums of their inverse squared Debye lengths, and squared plasma
     * frequencies. */
    double screening, square;
    double boltzmann;      /* the part of `screening` that is the Boltzmann electrons' */
    double charge_density; /* the sum of all species' in size */
};

static double mean_of(const struct beam_profile *p)
{
    return p->beam.drift + p->beam.spread * p->shape.mean;
}

static struct range joined(struct range a, struct range b)
{
    return (struct range){fmin(a.low, b.low), fmax(a.high, b.high)};
}

static struct fluid fluid_of(const struct species *species, const struct beam_profile *beams,
                             struct ensemble ensemble, int64_t member)
{
    struct fluid f = {expression_of(species->charge, ensemble, member),
                      expression_of(species->mass, ensemble, member),
                      expression_of(species->density, ensemble, member),
                      .reach = {INFINITY, -INFINITY}, .drifts = {INFINITY, -INFINITY}};
    for (int b = 0; b < species->beam_count; b++)
        f.mean += beams[b].beam.fraction * mean_of(&beams[b]);
    for (const struct beam_profile *p = beams; p < beams + species->beam_count; p++) {
        f.variance += p->beam.fraction *
                      (pow(mean_of(p) - f.mean, 2) + pow(p->beam.spread * p->shape.std, 2));
        f.reach = joined(f.reach, p->reach);
        f.drifts = joined(f.drifts, (struct range){mean_of(p), mean_of(p)});
    }
    return f;
}

static double square_of(struct fluid f) { return f.charge * f.charge * f.density / f.mass; }

/* How far a wave of that potential can take a particle beyond the edge of the beams, if its phase
 * velocity lies that far `inside` the edge. A wave outside it can trap particles until it lies
 * twice its trapping width away, and beyond that it only shakes them. */
static double excursion(const struct surroundings *s, double potential, double inside)
{
    const double width = 2 * sqrt(fabs(s->own.charge / s->own.mass * potential));
    if (inside >= 0) return hypot(inside, width) - inside;
    return fmin(width - inside, 2 * width * width / -inside);
}

/* The same at both edges, for waves with those lowest and highest phase velocities. */
static struct range excursions(const struct surroundings *s, double potential, struct range speeds)
{
    return (struct range){-excursion(s, potential, speeds.low - s->own.reach.low),
                          excursion(s, potential, s->own.reach.high - speeds.high)};
}

/* The phase velocities of the species' own waves: Langmuir's, or sound if others screen it. */
static struct range own_waves(const struct surroundings *s, double wavenumber)
{
    const double speed =
        sqrt(s->square / (wavenumber * wavenumber + s->screening) + 3 * s->own.variance);
    return (struct range){s->own.mean - speed, s->own.mean + speed};
}

static struct range added(struct range a, struct range b)
{
    return (struct range){a.low + b.low, a.high + b.high};
}

static struct range for_perturbations(const struct surroundings *s, int own)
{
    const struct plasma *plasma = s->problem->plasma;
    struct range sum = {0, 0};
    for (int k = 0; k < plasma->species_count; k++)
        for (int i = 0; i < plasma->species[k].perturbation_count; i++) {
            const struct perturbation *p = &plasma->species[k].perturbations[i];
            const struct fluid f = s->all[k];
            const double amplitude = fabs(expression_of(p->amplitude, s->ensemble, s->member)),
                         wavenumber = s->wavenumber * (double)p->mode;
            const double stiffness = wavenumber * wavenumber + s->screening;
            /* A flow's kinetic energy can turn into that of the field. */
            const double potential =
                amplitude * (p->of == OF_DENSITY ? fabs(f.charge) * f.density / stiffness
                                                 : sqrt(f.density * f.mass / stiffness));
            if (p->of == OF_VELOCITY && k == own)
                sum = added(sum, (struct range){-amplitude, amplitude});
            /* Half of it travels either way, but the halves meet. */
            sum = added(sum, excursions(s, 0.75 * potential, own_waves(s, wavenumber)));
        }
    return sum;
}

/* Streams give up the energy of their relative motion, and a shape that is no Maxwellian may give
 * up some of its own. The waves travel between the streams, and merge into the box's longest. */
static struct range for_instabilities(const struct surroundings *s, const struct profiles *profiles)
{
    const struct plasma *plasma = s->problem->plasma;
    struct range speeds = s->own.drifts;
    double mass = 0, momentum = 0, energy = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        mass += s->all[k].density * s->all[k].mass;
        momentum += s->all[k].density * s->all[k].mass * s->all[k].mean;
        speeds = joined(speeds, s->all[k].drifts);
    }
    for (int k = 0; k < plasma->species_count && mass > 0; k++)
        for (int b = 0; b < plasma->species[k].beam_count; b++) {
            const struct beam_profile *p = &profiles->of[k][b];
            const double own = plasma->species[k].beams[b].shape.kind == KEYWORD
                                   ? 0
                                   : p->beam.spread * p->shape.std;
            energy += s->all[k].density * s->all[k].mass * p->beam.fraction *
                      (pow(mean_of(p) - momentum / mass, 2) + own * own / 2) / 2;
        }
    const double field = fmin(2 * sqrt(RELEASED_SHARE * energy), s->charge_density / s->wavenumber);
    /* A wave far outside a species' beams is not one that these drive. */
    speeds =
        (struct range){fmax(speeds.low, s->own.reach.low), fmin(speeds.high, s->own.reach.high)};
    return excursions(s, field / hypot(s->wavenumber, sqrt(s->boltzmann)), speeds);
}

static struct range for_wave(const struct surroundings *s, const struct wave *wave)
{
    const double end = time_at(s->problem->schedule, s->problem->schedule->steps),
                 interval = end / DRIVE_SAMPLES;
    const double wavenumber = s->wavenumber * (double)wave->mode,
                 frequency = expression_of(wave->frequency, s->ensemble, s->member);
    const struct range natural = own_waves(s, wavenumber);
    struct range speeds = {INFINITY, -INFINITY};
    double peak = 0, impulse = 0;
    for (int i = 0; i < DRIVE_SAMPLES; i++) {
        const double time = (i + 0.5) * interval, moment = 1e-3 * s->problem->schedule->step;
        const double amplitude = fabs(expression_at(wave->amplitude, s->ensemble, s->member, time));
        const double turn = expression_at(wave->phase, s->ensemble, s->member, time + moment) -
                            expression_at(wave->phase, s->ensemble, s->member, time);
        const double speed = (frequency - turn / moment) / wavenumber;
        peak = fmax(peak, amplitude);
        impulse += amplitude * interval;
        speeds = joined(speeds, (struct range){speed, speed});
    }
    /* The plasma's own field grows until the drive is out of step with it, or the wave breaks. */
    const double speed = natural.high - s->own.mean,
                 slip = wavenumber *
                        fmax(0, fmin(fmax(speeds.low - natural.high, natural.high - speeds.high),
                                     fmax(speeds.low - natural.low, natural.low - speeds.high)));
    const double driven = wavenumber * speed * fmin(impulse / 2, peak / slip);
    const double field = (peak + fmin(driven, s->charge_density / wavenumber / 2)) /
                         (1 + (s->screening - s->boltzmann) / (wavenumber * wavenumber));
    return joined(excursions(s, field / wavenumber, speeds),
                  excursions(s, fmin(field, peak) / wavenumber, natural));
}

/* Collisions turn the beams into one Maxwellian, which also gets the perturbations' energy. What
 * reaches an end is lost at each of them, so the range leaves less beyond it than a beam's does. */
static struct range for_collisions(const struct surroundings *s, int own)
{
    const double spreads = 8.25;
    const struct species *species = &s->problem->plasma->species[own];
    double variance = s->own.variance;
    for (const struct perturbation *p = species->perturbations;
         p < species->perturbations + species->perturbation_count; p++) {
        const double stiffness = pow(s->wavenumber * (double)p->mode, 2) + s->screening;
        const double of_density =
            species->collisions.kind == LENARD_BERNSTEIN ? 0 : square_of(s->own) / stiffness;
        variance += pow(expression_of(p->amplitude, s->ensemble, s->member), 2) / 2 *
                    (p->of == OF_DENSITY ? of_density : 1);
    }
    return (struct range){s->own.mean - spreads * sqrt(variance),
                          s->own.mean + spreads * sqrt(variance)};
}

struct range velocity_range(const struct problem *problem, const struct profiles *profiles,
                            struct ensemble ensemble, int64_t member, int species)
{
    const struct plasma *plasma = problem->plasma;
    if (is_stated(stated_range(grid_of(problem), species)))
        return stated_range(grid_of(problem), species);
    struct surroundings s = {problem, ensemble, member,
                             .wavenumber = expression_of(plasma->box.wavenumber, ensemble, member) /
                                           (double)plasma->box.periods};
    for (int k = 0; k < plasma->species_count; k++)
        s.all[k] = fluid_of(&plasma->species[k], profiles->of[k], ensemble, member);
    s.own = s.all[species];
    s.screening = s.boltzmann = boltzmann_screening(plasma, ensemble, member);
    for (int k = 0; k < plasma->species_count; k++) {
        const struct fluid f = s.all[k];
        const double faster = k == species ? 0 : f.variance / (f.variance + 9 * s.own.variance);
        s.screening += faster * square_of(f) / f.variance;
        s.square += (1 - faster) * square_of(f);
        s.charge_density += fabs(f.charge) * f.density;
    }
    struct range range =
        added(s.own.reach, added(for_perturbations(&s, species), for_instabilities(&s, profiles)));
    const int64_t collisions = plasma->species[species].collisions.kind;
    if (collisions && collisions != KROOK) range = joined(range, for_collisions(&s, species));
    for (int i = 0; i < plasma->wave_count; i++)
        range = added(range, for_wave(&s, &plasma->drive[i]));
    return range;
}
