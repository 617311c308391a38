#include "diagnostics.h"

/* Beyond this many cells from the box, rounding makes the cell look-up unreliable. */
#define POSITION_LIMIT 0x1p50

/* Declares the unused `index` argument of a diagnostic that has a single column. */
#define SINGLE __attribute__((unused)) int64_t index

static double field_energy(const struct observation *o, SINGLE)
{
    const struct matrix products = o->basis->products;
    double square = 0;
    for (int64_t j = 0; j < products.rows; j++)
        square += o->coordinates[j] * dot(o->coordinates, &AT(products, 0, j), products.rows);
    return fabs(square) / 2 * o->cell_width * o->cell_width * o->cell_width;
}

/* That of an electron of weight 1, which is the unit of the sums. */
static double particle_mass(const struct observation *o)
{
    return o->cell_width * -o->problem->mesh.sources.charge;
}

static double kinetic_energy(const struct observation *o, SINGLE)
{
    return particle_mass(o) * o->cell_width * o->cell_width * o->sums[SUM_VV] / 2;
}

/* The Hamiltonian of the paper's equation 3.5, in physical units. It is NaN once the positions
 * have outgrown the cell look-up, which stops the run. */
static double total_energy(const struct observation *o, SINGLE)
{
    const double square = o->sums[SUM_XX] / (double)o->problem->mesh.total;
    return square < POSITION_LIMIT * POSITION_LIMIT ? field_energy(o, 0) + kinetic_energy(o, 0)
                                                    : NAN;
}

static double momentum(const struct observation *o, SINGLE)
{
    return particle_mass(o) * o->cell_width * o->sums[SUM_V];
}

/* The coefficient of a harmonic's cosine, or of its sine. */
static double harmonic(const struct observation *o, int64_t index, bool sine)
{
    const struct matrix parts = o->basis->harmonics;
    return dot(o->coordinates, &AT(parts, 0, 2 * index + sine), parts.rows);
}

/* The field is the sum over K of modeK * cos(2 pi K x / length + phaseK). */
static double mode(const struct observation *o, int64_t index)
{
    const double even = harmonic(o, index, false), odd = harmonic(o, index, true);
    return o->cell_width * sqrt(even * even + odd * odd);
}

static double phase(const struct observation *o, int64_t index)
{
    return atan2(0 - harmonic(o, index, true), harmonic(o, index, false));
}

static double species_energy(const struct observation *o, int64_t index)
{
    return particle_mass(o) * o->cell_width * o->cell_width * o->sums[SUMS + index] / 2;
}

static int64_t species_count(const struct columns *columns) { return columns->species; }
static const char *species_name(const struct columns *columns, int64_t index)
{
    return columns->names[index];
}
static int64_t mode_count(const struct columns *columns) { return columns->modes; }
static int64_t phase_count(const struct columns *columns)
{
    return columns->phases ? columns->modes : 0;
}

/* The diagnostics, in the order of their columns. Users' programs rely on that order, so new
 * entries go last. */
static const struct diagnostic diagnostics[] = {
    [FIELD_ENERGY] = {"field_energy", field_energy, .fitting = FIT_ROOT},
    [KINETIC_ENERGY] = {"kinetic_energy", kinetic_energy, .fitting = FIT_ROOT},
    [TOTAL_ENERGY] = {"total_energy", total_energy, .fitting = FIT_ROOT},
    [MOMENTUM] = {"momentum", momentum, .fitting = FIT_VALUE},
    [FIRST_MODE] = {"mode", mode, FIT_MAGNITUDE, .width = mode_count},
    {"kinetic_energy_", species_energy, FIT_ROOT, species_count, species_name},
    {"phase", phase, FIT_ANGLE, .width = phase_count},
};

static const struct diagnostic *const end = diagnostics + sizeof diagnostics / sizeof *diagnostics;

static int64_t width_of(const struct diagnostic *d, const struct columns *columns)
{
    return d->width ? d->width(columns) : 1;
}

int64_t diagnostic_count(const struct columns *columns)
{
    int64_t count = 0;
    for (const struct diagnostic *d = diagnostics; d < end; d++) count += width_of(d, columns);
    return count;
}

/* Returns the diagnostic that a column belongs to, and turns `column` into the index within it. */
static const struct diagnostic *diagnostic_at(const struct columns *columns, int64_t *column)
{
    const struct diagnostic *d = diagnostics;
    while (*column >= width_of(d, columns)) *column -= width_of(d++, columns);
    return d;
}

struct spelling diagnostic_name(const struct columns *columns, int64_t column)
{
    const struct diagnostic *d = diagnostic_at(columns, &column);
    struct spelling name;
    if (d->label)
        snprintf(name.text, sizeof name.text, "%s%s", d->name, d->label(columns, column));
    else
        snprintf(name.text, sizeof name.text, d->width ? "%s%d" : "%s", d->name, (int)column + 1);
    return name;
}

enum fitting diagnostic_fitting(const struct columns *columns, int64_t column)
{
    return diagnostic_at(columns, &column)->fitting;
}

int64_t diagnostic_find(const struct columns *columns, const char *name)
{
    for (int64_t column = 0, count = diagnostic_count(columns); column < count; column++)
        if (strcmp(diagnostic_name(columns, column).text, name) == 0) return column;
    return -1;
}

int64_t mode_of_phase(const struct columns *columns, int64_t column)
{
    return diagnostic_at(columns, &column)->fitting == FIT_ANGLE ? FIRST_MODE + column : -1;
}

int64_t phase_of_mode(const struct columns *columns, int64_t column)
{
    for (int64_t j = 0, count = diagnostic_count(columns); j < count; j++)
        if (mode_of_phase(columns, j) == column) return j;
    return -1;
}

struct matrix diagnostics_table(struct arena *arena, const struct problem *problem, int64_t members)
{
    return arena_host_matrix(arena, members, diagnostic_count(problem->columns));
}

bool diagnostic_is_sum(const struct columns *columns, int64_t column)
{
    return column == TOTAL_ENERGY || (column == KINETIC_ENERGY && columns->species);
}

bool diagnostic_is_term(const struct columns *columns, int64_t sum, int64_t column)
{
    const int64_t species = column - FIRST_MODE - columns->modes;
    const bool is_kinetic =
        columns->species ? species >= 0 && species < columns->species : column == KINETIC_ENERGY;
    return diagnostic_is_sum(columns, sum) &&
           (is_kinetic || (sum == TOTAL_ENERGY && column == FIELD_ENERGY));
}

void diagnostics_add_up(const struct columns *columns, struct matrix table, int64_t member)
{
    for (int64_t k = 0; k < columns->species; k++)
        AT(table, member, KINETIC_ENERGY) = (k ? AT(table, member, KINETIC_ENERGY) : 0) +
                                            AT(table, member, kinetic_energy_of(columns, k));
    AT(table, member, TOTAL_ENERGY) =
        AT(table, member, FIELD_ENERGY) + AT(table, member, KINETIC_ENERGY);
}

void diagnose(const struct observation *o, struct matrix table, int64_t member)
{
    int64_t column = 0;
    for (const struct diagnostic *d = diagnostics; d < end; d++)
        for (int64_t k = 0, width = width_of(d, o->problem->columns); k < width; k++)
            AT(table, member, column++) = d->compute(o, k);
}

struct output_name output_name(const struct columns *columns, const struct quantities *q,
                               int64_t output)
{
    const int64_t k = output - diagnostic_count(columns);
    struct output_name name;
    snprintf(name.text, sizeof name.text, "%s",
             k < 0 ? diagnostic_name(columns, output).text : q->list[k].name);
    return name;
}

int64_t output_find(const struct columns *columns, const struct quantities *q, const char *name)
{
    for (int k = 0; k < q->count; k++)
        if (strcmp(q->list[k].name, name) == 0) return diagnostic_count(columns) + k;
    return diagnostic_find(columns, name);
}
