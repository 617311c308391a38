#include "diagnostics.h"

static double field_energy(const struct moments *m, int64_t index UNUSED)
{
    return m->field_energy;
}
static double kinetic_energy(const struct moments *m, int64_t index UNUSED)
{
    return m->kinetic_energy;
}
static double momentum(const struct moments *m, int64_t index UNUSED) { return m->momentum; }

/* Without Boltzmann electrons, it is the Hamiltonian of the paper's equation 3.5. */
static double total_energy(const struct moments *m, int64_t index UNUSED)
{
    return m->field_energy + m->kinetic_energy + m->boltzmann_energy;
}

static double boltzmann_energy(const struct moments *m, int64_t index UNUSED)
{
    return m->boltzmann_energy;
}

/* The field is the sum over K of modeK * cos(2 pi K x / length + phaseK). */
static double mode(const struct moments *m, int64_t index)
{
    const double even = m->harmonics[2 * index], odd = m->harmonics[2 * index + 1];
    return m->harmonic_unit * sqrt(even * even + odd * odd);
}

static double phase(const struct moments *m, int64_t index)
{
    return atan2(0 - m->harmonics[2 * index + 1], m->harmonics[2 * index]);
}

static double species_energy(const struct moments *m, int64_t index)
{
    return m->species_energies[index];
}

static void field(const struct member_view *view, double *values) { view->field(view, values); }

static void distributions(const struct member_view *view, double *values)
{
    view->distributions(view, view->problem->fields->bins, values);
}

static int64_t each_mode(const struct columns *columns) { return columns->modes; }
static int64_t each_of_several(const struct columns *columns) { return columns->species; }
static int64_t each_species(const struct columns *columns) { return max64(1, columns->species); }

static const char *species_name(const struct columns *columns, int64_t index)
{
    return columns->names[index];
}

static struct axis over_box(const struct problem *problem)
{
    return (struct axis){"x", problem->discretisation->field_points, 0, NAN};
}

static struct axis over_bins(const struct problem *problem)
{
    const struct bins bins = problem->fields->bins;
    return (struct axis){"v", bins.count, bins.low, bins.high};
}

/* After the modes, the rows may stand in any order. */
const struct diagnostic diagnostic_table[] = {
    [FIELD_ENERGY] = {"field_energy", field_energy, .fitting = FIT_ROOT},
    [KINETIC_ENERGY] = {"kinetic_energy", kinetic_energy, .fitting = FIT_ROOT},
    [TOTAL_ENERGY] = {"total_energy", total_energy, .fitting = FIT_ROOT},
    [MOMENTUM] = {"momentum", momentum, .fitting = FIT_VALUE},
    [FIRST_MODE] = {"mode", mode, .fitting = FIT_MAGNITUDE, each_mode},
    {"kinetic_energy_", species_energy, .fitting = FIT_ROOT, each_of_several, species_name},
    {"phase", phase, .fitting = FIT_ANGLE, .entries = each_mode},
    {BOLTZMANN_ENERGY, boltzmann_energy, .fitting = FIT_ROOT, .is_optional = true},
    {"field", .from_state = field, .axis = over_box},
    {"distribution_", .from_state = distributions, .entries = each_species, species_name, over_bins,
     .keeps_sum = true},
};
const int diagnostic_rows = sizeof diagnostic_table / sizeof *diagnostic_table;
