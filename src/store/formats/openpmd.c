#include "openpmd.h"

#include "shared/pic/mesh.h"

#include <time.h>

/* The powers of length, mass, time and current in a record's unit, and its value in SI units. */
struct unit {
    double powers[7], si;
};

static bool has_units(const struct snapshot *s) { return s->units.density > 0; }

struct place_in_file {
    char text[128];
};

static struct place_in_file inside(const struct snapshot *s, const char *group, const char *name,
                                   const char *component)
{
    struct place_in_file path;
    snprintf(path.text, sizeof path.text, "/data/%lld/%s%s%s", (long long)s->step, group, name,
             component);
    return path;
}

static void describe_series(const struct snapshot *s)
{
    const struct store *store = &s->store;
    const time_t now = time(NULL);
    char date[64], pattern[64];
    snprintf(pattern, sizeof pattern, "%s_%%T.h5", s->series);
    strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S +0000", gmtime_r(&now, &(struct tm){0}));
    const char *const texts[][2] = {
        {"openPMD", "1.1.0"},
        {"basePath", "/data/%T/"},
        {"meshesPath", "meshes/"},
        {"particlesPath", "particles/"},
        {"iterationEncoding", "fileBased"},
        {"iterationFormat", pattern},
        {"software", "picrom"},
        {"softwareVersion", PICROM_VERSION},
        {"run", store->folder->run.text},
        {"date", date},
        {"comment",
         has_units(s)
             ? "The numbers are in picrom's normalised units, and unitSI converts them."
             : "Normalised units: the plasma frequency, and the electron's mass and charge, "
               "are 1 in magnitude. The speed of light has no part in them, so read "
               "velocity/x, and not a viewer's momentum over m c."},
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        store_text(store, "/", texts[i][0], texts[i][1], 0);
    store_attribute(store, "/", "openPMDextension", H5T_NATIVE_UINT32, &(uint32_t){0}, 0);
    const struct place_in_file iteration = inside(s, "", "", "");
    store_group(store, iteration.text);
    store_real(store, iteration.text, "time", s->time);
    store_real(store, iteration.text, "dt", s->time_step);
    store_real(store, iteration.text, "timeUnitSI",
               si_factors(s->units).length / si_factors(s->units).speed);
    if (!has_units(s)) return;
    store_real(store, "/", "density", s->units.density);
    store_real(store, "/", "temperature", s->units.temperature);
}

static void describe_record(const struct store *store, const char *record, const char *component,
                            struct unit unit)
{
    store_attribute(store, record, "unitDimension", H5T_NATIVE_DOUBLE, unit.powers, 7);
    store_real(store, record, "timeOffset", 0);
    store_real(store, component, "unitSI", unit.si);
}

static struct place_in_file record_of(const struct snapshot *s,
                                      const struct snapshot_species *species, const char *name,
                                      const char *axis)
{
    char group[48];
    snprintf(group, sizeof group, "particles/%s/", species->name);
    return inside(s, group, name, axis);
}

/* `values` are those of all species. Without them, every particle has the constant. */
static void write_record(const struct snapshot *s, const struct snapshot_species *species,
                         const char *name, const char *axis, struct unit unit, const double *values,
                         double constant)
{
    const struct place_in_file component = record_of(s, species, name, axis);
    if (values) {
        store_array(&s->store, component.text, H5T_NATIVE_DOUBLE,
                    (struct extent){0, species->count}, values + species->first);
    } else {
        store_group(&s->store, component.text);
        store_real(&s->store, component.text, "value", constant);
        store_attribute(&s->store, component.text, "shape", H5T_NATIVE_UINT64,
                        &(uint64_t){(uint64_t)species->count}, 1);
    }
    describe_record(&s->store, record_of(s, species, name, "").text, component.text, unit);
}

/* openPMD-viewer divides a momentum by m c in SI units, and leaves other records as they are, so
 * the velocity has a record of its own. If both have the same numbers and unit, that is the
 * momentum's data under a second name. */
static void write_motion(const struct snapshot *s, const struct snapshot_species *species)
{
    const struct store *store = &s->store;
    double *values = &AT(s->particles, 0, 1);
    const struct si_factors si = si_factors(s->units);
    const struct unit velocity = {{1, 0, -1}, si.speed},
                      momentum = {{1, 1, -1}, si.mass * si.speed};
    const bool are_alike = species->mass == 1 && !has_units(s);
    if (!are_alike) write_record(s, species, "velocity", "/x", velocity, values, 0);
    for (int64_t i = species->first; i < species->first + species->count; i++)
        values[i] *= species->mass;
    write_record(s, species, "momentum", "/x", momentum, values, 0);
    if (!are_alike) return;
    const struct place_in_file record = record_of(s, species, "velocity", "");
    store_group(store, record.text);
    store_attribute(store, record.text, "unitDimension", H5T_NATIVE_DOUBLE, velocity.powers, 7);
    store_real(store, record.text, "timeOffset", 0);
    if (store_is_sound(store))
        store_check(store, H5Lcreate_hard(store->file, record_of(s, species, "momentum", "/x").text,
                                          store->file, record_of(s, species, "velocity", "/x").text,
                                          H5P_DEFAULT, H5P_DEFAULT));
}

static void write_particles(const struct snapshot *s)
{
    const struct matrix host = s->particles;
    const double width = s->cell_width, cells = s->mesh->cells;
    const struct si_factors si = si_factors(s->units);
    const struct unit length = {{1}, si.length}, mass = {{0, 1}, si.mass},
                      charge = {{0, 0, 1, 1}, si.charge}, number = {{0}, 1},
                      per_area = {{has_units(s) ? -2 : 0}, si.density * si.length};
    for (int64_t i = 0; i < host.rows; i++) {
        AT(host, i, 2) = floor(AT(host, i, 0) / cells);
        AT(host, i, 0) = width * (AT(host, i, 0) - cells * AT(host, i, 2));
        AT(host, i, 1) *= width;
    }
    for (const struct snapshot_species *own = s->species; own < s->species + s->species_count;
         own++) {
        write_record(s, own, "position", "/x", length, &AT(host, 0, 0), 0);
        write_record(s, own, "positionOffset", "/x", length, NULL, 0);
        write_motion(s, own);
        write_record(s, own, "crossings", "", number, &AT(host, 0, 2), 0);
        write_record(s, own, "mass", "", mass, NULL, own->mass);
        write_record(s, own, "charge", "", charge, NULL, own->charge);
        write_record(s, own, "weighting", "", per_area, s->weights, width * s->weight);
    }
}

/* The field is sampled at as many points in each cell as its polynomial there has coefficients. */
static void write_field(const struct snapshot *s)
{
    const struct mesh *mesh = s->mesh;
    const double width = s->cell_width;
    const struct si_factors si = si_factors(s->units);
    const struct unit electric_field = {{1, 1, -3, -1},
                                        si.mass * si.speed * si.speed / (si.charge * si.length)};
    double *values = &AT(s->field, 0, 1);
    const struct store *store = &s->store;
    const struct place_in_file record = inside(s, "meshes/", "E", ""),
                               component = inside(s, "meshes/", "E", "/x");
    const int points = mesh->cells * mesh->degree;
    for (int i = 0; i < points; i++)
        values[i] = width * field_at(mesh, s->field.data, (i + 0.5) / mesh->degree);
    store_array(store, component.text, H5T_NATIVE_DOUBLE, (struct extent){0, points}, values);
    describe_record(store, record.text, component.text, electric_field);
    store_text(store, record.text, "geometry", "cartesian", 0);
    store_text(store, record.text, "dataOrder", "C", 0);
    store_text(store, record.text, "axisLabels", "x", 1);
    store_attribute(store, record.text, "gridSpacing", H5T_NATIVE_DOUBLE,
                    &(double){width / mesh->degree}, 1);
    store_attribute(store, record.text, "gridGlobalOffset", H5T_NATIVE_DOUBLE, &(double){0}, 1);
    store_real(store, record.text, "gridUnitSI", si.length);
    store_attribute(store, component.text, "position", H5T_NATIVE_DOUBLE, &(double){0.5}, 1);
}

void openpmd_write(const struct snapshot *snapshot)
{
    describe_series(snapshot);
    write_particles(snapshot);
    write_field(snapshot);
}
