#include "openpmd.h"

#include <time.h>

/* The powers of length, mass, time and current in a record's unit, and its value in SI units. */
struct unit {
    double powers[7], si;
};

static bool has_units(const struct openpmd *s) { return s->units.density > 0; }

static struct unit unit_of(const struct openpmd *s, enum dimension dimension)
{
    const struct si_factors si = si_factors(s->units);
    const struct unit units[] = {
        [NUMBERS] = {{0}, 1},
        [LENGTHS] = {{1}, si.length},
        [VELOCITIES] = {{1, 0, -1}, si.speed},
        [MOMENTA] = {{1, 1, -1}, si.mass * si.speed},
        [MASSES] = {{0, 1}, si.mass},
        [CHARGES] = {{0, 0, 1, 1}, si.charge},
        [NUMBERS_PER_AREA] = {{has_units(s) ? -2 : 0}, si.density * si.length},
        [PHASE_DENSITIES] = {{has_units(s) ? -4 : 0, 0, has_units(s)}, si.density / si.speed},
        [FIELDS] = {{1, 1, -3, -1}, si.mass * si.speed * si.speed / (si.charge * si.length)}};
    return units[dimension];
}

static void describe_series(const struct openpmd *s, const char *series,
                            const struct schedule *schedule)
{
    const struct store *store = &s->store;
    const time_t now = time(NULL);
    char date[64], pattern[64];
    snprintf(pattern, sizeof pattern, "%s_%%T.h5", series);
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
    char iteration[32];
    snprintf(iteration, sizeof iteration, "/data/%lld/", (long long)s->step);
    store_group(store, iteration);
    store_real(store, iteration, "time", time_at(schedule, s->step));
    store_real(store, iteration, "dt", schedule->step);
    store_real(store, iteration, "timeUnitSI",
               si_factors(s->units).length / si_factors(s->units).speed);
    if (!has_units(s)) return;
    store_real(store, "/", "density", s->units.density);
    store_real(store, "/", "temperature", s->units.temperature);
}

struct place_in_file {
    char text[160];
};

/* That of a name beside the array, up to any of the characters `ends`. */
static struct place_in_file place_of(const struct openpmd *s, const struct named_array *array,
                                     const char *name, const char *ends)
{
    struct place_in_file path;
    snprintf(path.text, sizeof path.text, "/data/%lld/%s%s/%.*s", (long long)s->step,
             array->species ? "particles/" : "meshes", array->species ? array->species : "",
             (int)strcspn(name, ends), name);
    return path;
}

/* openPMD has one unit for all axes of a mesh, so the velocities are scaled to come out right in
 * it. */
static void describe_mesh(const struct openpmd *s, const char *record, const char *component,
                          const struct named_array *array)
{
    const struct store *store = &s->store;
    const struct si_factors si = si_factors(s->units);
    const struct bins v = array->velocities;
    const hsize_t axes = v.count ? 2 : 1;
    const double scale = si.speed / si.length,
                 spacings[] = {array->spacing, scale * (v.high - v.low) / (double)v.count};
    store_text(store, record, "geometry", "cartesian", 0);
    store_text(store, record, "dataOrder", "C", 0);
    store_text(store, record, "axisLabels", "x\0v", axes);
    store_attribute(store, record, "gridSpacing", H5T_NATIVE_DOUBLE, spacings, axes);
    store_attribute(store, record, "gridGlobalOffset", H5T_NATIVE_DOUBLE,
                    (double[]){0, scale * v.low}, axes);
    store_real(store, record, "gridUnitSI", si.length);
    store_attribute(store, component, "position", H5T_NATIVE_DOUBLE, (double[]){0.5, 0.5}, axes);
}

static void put(const struct snapshot_writer *writer, const struct named_array *array)
{
    const struct openpmd *s = (const struct openpmd *)writer;
    const struct store *store = &s->store;
    const struct unit unit = unit_of(s, array->dimension);
    const struct place_in_file record = place_of(s, array, array->name, "/"),
                               component = place_of(s, array, array->name, "");
    if (array->same_as) {
        store_group(store, record.text);
        if (store_is_sound(store))
            store_check(store,
                        H5Lcreate_hard(store->file, place_of(s, array, array->same_as, "").text,
                                       store->file, component.text, H5P_DEFAULT, H5P_DEFAULT));
    } else if (array->values) {
        store_array(store, component.text, H5T_NATIVE_DOUBLE,
                    array->velocities.count ? (struct extent){array->count, array->velocities.count}
                                            : (struct extent){0, array->count},
                    array->values);
    } else {
        store_group(store, component.text);
        store_real(store, component.text, "value", array->constant);
        store_attribute(store, component.text, "shape", H5T_NATIVE_UINT64,
                        &(uint64_t){(uint64_t)array->count}, 1);
    }
    store_attribute(store, record.text, "unitDimension", H5T_NATIVE_DOUBLE, unit.powers, 7);
    store_real(store, record.text, "timeOffset", 0);
    if (!array->same_as) store_real(store, component.text, "unitSI", unit.si);
    if (!array->species) describe_mesh(s, record.text, component.text, array);
}

struct openpmd openpmd_begin(struct store store, const char *series, const struct problem *problem,
                             int64_t step)
{
    const struct openpmd s = {{put}, store, step, problem->plasma->units};
    describe_series(&s, series, problem->schedule);
    return s;
}
