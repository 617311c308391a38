/* The SI values of picrom's units, which follow from a density and a temperature of electrons. */
#ifndef PICROM_UNITS_H
#define PICROM_UNITS_H

#include <math.h>

/* From CODATA 2022. */
#define ELEMENTARY_CHARGE 1.602176634e-19
#define ELECTRON_MASS 9.1093837139e-31
#define VACUUM_PERMITTIVITY 8.8541878188e-12
#define SPEED_OF_LIGHT 299792458.0

/* In m^-3 and eV. Both are 0 if the case has no units. */
struct units {
    double density, temperature;
};

/* One of each of picrom's units, in SI units. */
struct si_factors {
    double length, speed, mass, charge, density;
};

/* They are all 1 without units. */
static inline struct si_factors si_factors(struct units units)
{
    if (units.density == 0) return (struct si_factors){1, 1, 1, 1, 1};
    return (struct si_factors){
        sqrt(VACUUM_PERMITTIVITY * units.temperature / (units.density * ELEMENTARY_CHARGE)),
        sqrt(ELEMENTARY_CHARGE * units.temperature / ELECTRON_MASS), ELECTRON_MASS,
        ELEMENTARY_CHARGE, units.density};
}

#endif
