/* The plasma that is simulated: species in a periodic box, against a uniform
 * background that makes it neutral, and perhaps driven by an external field. docs/plasmas.md has
 * the equations.
 *
 * Charges, masses and densities are in units of the electrons', so times are in inverse plasma
 * frequencies. A number may follow the parameters, and then differs from member to member. */
#ifndef PICROM_PLASMA_H
#define PICROM_PLASMA_H

#include "ensemble/formula.h"
#include "operations.h"
#include "shared/shapes.h"
#include "units.h"

enum { MAX_SPECIES = 8, MAX_BEAMS = 16, MAX_PERTURBATIONS = 16, MAX_WAVES = 16 };
enum { MAX_CELLS = 1000000 };
enum { MAX_ALL_BEAMS = MAX_SPECIES * MAX_BEAMS, LONGEST_SPECIES_NAME = 16 };

/* These values are in the order of their keywords in a case file. */
enum { OF_DENSITY, OF_VELOCITY };

/* A number that may differ between members: `value` alone, `value` times a parameter, or a formula.
 * A keyword stands for the fraction that the other beams leave, or for a Maxwellian shape. */
struct expression {
    enum { CONSTANT, VARYING, KEYWORD, FORMULAIC } kind;
    int parameter;
    double value;
    struct formula *formula;
};

/* A part of a velocity distribution, shape((v - drift) / spread). For a Maxwellian, the spread is
 * the thermal speed. */
struct beam {
    struct expression fraction, drift, spread;
    struct expression shape; /* a function of v, which is 0 beyond the cutoff */
    double cutoff;
};

/* amplitude * cos(2 pi mode x / length + phase), of the relative density or of the velocity */
struct perturbation {
    struct expression amplitude, phase;
    int64_t mode, of;
    int64_t beam; /* negative for all */
};

/* Initial particles that the user supplies, one member after another; or of one member, for all. */
struct given {
    int64_t members, particles;
    const double *x, *v;
    const double *weights; /* NULL if equal; all members share them, and only their ratios count */
};

/* A species collides with itself only. */
struct species_collisions {
    int64_t kind; /* of operator */
    struct expression rate;
};

struct species {
    char name[NAME_SIZE];
    struct expression charge, mass, density;
    struct beam beams[MAX_BEAMS];
    struct perturbation perturbations[MAX_PERTURBATIONS];
    int beam_count, perturbation_count;
    struct species_collisions collisions;
    struct given given;
};

/* A term of the drive: amplitude(t) * sin(2 pi mode x / length - frequency t + phase(t)) */
struct wave {
    struct expression amplitude, phase, frequency;
    int64_t mode;
};

/* The box is `periods` wavelengths long. */
struct box {
    struct expression wavenumber;
    int64_t periods, cells;
};

/* The extremes over all members. Speeds are in cells per inverse plasma frequency, in which a
 * beam's spread is also its Debye length. */
struct scales {
    double debye_length; /* the shortest */
    double cold_drift;   /* the slowest of a cold beam that moves, over its own plasma frequency */
    double speed;        /* the largest drift or spread */
    /* In physical units: the velocities that the beams reach, and the narrowest warm beam's width.
     */
    double low, high, narrowest;
    bool has_cold, has_warm; /* beams */
    /* Beside Boltzmann electrons: the fastest sound, and the highest plasma frequency, which short
     * waves approach. */
    double sound_speed, unscreened_frequency;
    double collision_rate;  /* the highest */
    double drive_frequency; /* the largest in size */
};

struct plasma {
    struct box box;
    struct species species[MAX_SPECIES];
    struct wave drive[MAX_WAVES];
    int species_count, wave_count;
    bool is_given;      /* its species start from `given`, and not from their beams */
    bool has_boltzmann; /* electrons, in place of the uniform background */
    struct expression boltzmann_temperature;
    struct units units; /* which only input files and snapshots use */

    /* These follow from the rest, and from all members. A solver has them once its check is over.
     */
    double frequency; /* the highest plasma frequency, as far as Boltzmann electrons leave the
                         seeded waves it */
    struct scales scales;
};

static inline bool is_constant(struct expression expression, double value)
{
    return expression.kind == CONSTANT && expression.value == value;
}

/* A bit for each parameter that it depends on. */
unsigned expression_parameters(struct expression expression);
/* `variable` is the time for a drive, or the velocity for a shape. */
double expression_at(struct expression expression, struct ensemble ensemble, int64_t member,
                     double variable);

static inline double expression_of(struct expression expression, struct ensemble ensemble,
                                   int64_t member)
{
    return expression_at(expression, ensemble, member, 0);
}

/* The length that turns a member's cell units into physical ones. */
double box_cell_width(const struct box *box, struct ensemble ensemble, int64_t member);

/* The sum of the beams' fractions, without that of a beam which takes the rest. */
double species_fractions(const struct species *species, struct ensemble ensemble, int64_t member);
/* A member's beams, with speeds in cells of that `width`. */
void species_beams(const struct species *species, struct ensemble ensemble, int64_t member,
                   double width, struct maxwellian *beams);
/* The perturbations of one beam, likewise. Returns their count, which is the same for all members.
 */
int beam_ripples(const struct species *species, int beam, struct ensemble ensemble, int64_t member,
                 double width, struct ripple *ripples);

/* The square of a species' own plasma frequency. */
double frequency_squared(const struct species *species, struct ensemble ensemble, int64_t member);

/* The species' total charge density. */
double net_charge(const struct plasma *plasma, struct ensemble ensemble, int64_t member);
/* One over the squared Debye length of the Boltzmann electrons; 0 without them. */
double boltzmann_screening(const struct plasma *plasma, struct ensemble ensemble, int64_t member);
/* The share of its field that they leave to a small wave of that mode. */
double unscreened_share(const struct plasma *plasma, struct ensemble ensemble, int64_t member,
                        int64_t mode);

bool has_collisions(const struct plasma *plasma);

/* Changes the cells, and with them the unit of the scales. */
void plasma_set_cells(struct plasma *plasma, int64_t cells);

/* The mode whose rate is measured by default: the first that is perturbed, or else driven. */
int64_t seeded_mode(const struct plasma *plasma);

/* The highest mode that is perturbed or driven; plasma.periods if none is. */
int64_t highest_mode(const struct plasma *plasma);
bool is_seeded(const struct plasma *plasma, int64_t mode);
/* Whether no member has a perturbation or a drive. */
bool is_undisturbed(const struct plasma *plasma);

#endif
