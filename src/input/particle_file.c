#include "particle_file.h"

#include "base/hdf5_lock.h"

#include <errno.h>
#include <hdf5.h>
#include <stdlib.h>
#include <unistd.h>

enum { PARTICLES_FORMAT = 1 };

struct source {
    struct reader *reader;
    const char *path;
    hid_t file;
    struct phrase group; /* of the species at hand, with its last slash */
};

/* One dimension is a single row. */
struct values {
    double *data;
    int64_t rows, columns;
};

static struct phrase place_of(const struct source *s, const char *name)
{
    struct phrase place;
    snprintf(place.text, sizeof place.text, "%.200s%s", s->group.text, name);
    return place;
}

static bool exists(const struct source *s, const char *name)
{
    const hid_t object = H5Oopen(s->file, place_of(s, name).text, H5P_DEFAULT);
    return object >= 0 && H5Oclose(object) >= 0;
}

static bool refuse(const struct source *s, const char *name, const char *problem)
{
    complain(s->reader, "plasma.file", "%.200s: %s %s", s->path, place_of(s, name).text, problem);
    return false;
}

/* An attribute that holds a single number. */
static double attribute(const struct source *s, const char *object, const char *name,
                        double otherwise)
{
    const hid_t found = H5Aopen_by_name(s->file, place_of(s, object).text, name, H5P_DEFAULT,
                                        H5P_DEFAULT),
                space = H5Aget_space(found);
    double value;
    if (H5Sget_simple_extent_npoints(space) != 1 || H5Aread(found, H5T_NATIVE_DOUBLE, &value) < 0)
        value = otherwise;
    H5Sclose(space);
    H5Aclose(found);
    return value;
}

/* A dataset, or openPMD's constant in place of one, times its unit. The caller frees the data. */
static bool read_array(const struct source *s, const char *name, struct values *out)
{
    if (!exists(s, name))
        return refuse(s, name, "is missing; docs/plasmas.md says what the file must hold");
    const hid_t dataset = H5Dopen2(s->file, place_of(s, name).text, H5P_DEFAULT),
                space = H5Dget_space(dataset);
    hsize_t sizes[H5S_MAX_RANK] = {0};
    const int dimensions = H5Sget_simple_extent_dims(space, sizes, NULL);
    const double rows = dimensions == 2 ? (double)sizes[0] : 1,
                 unit = attribute(s, name, "unitSI", 1),
                 constant = attribute(s, name, "value", NAN),
                 columns = dataset < 0                          ? attribute(s, name, "shape", 0)
                           : dimensions == 1 || dimensions == 2 ? (double)sizes[dimensions - 1]
                                                                : 0;
    bool sound = rows >= 1 && rows <= MAX_MEMBERS && columns >= 1 && columns <= MAX_PARTICLES;
    if (sound)
        *out = (struct values){
            rows * columns < 1e12 ? malloc((size_t)rows * (size_t)columns * sizeof(double)) : NULL,
            (int64_t)rows, (int64_t)columns};
    s->reader->input_errors.failed |= sound && !out->data;
    sound = sound && out->data &&
            (dataset < 0 ||
             H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, out->data) >= 0);
    for (int64_t i = 0; sound && i < out->rows * out->columns; i++)
        out->data[i] = unit * (dataset < 0 ? constant : out->data[i]);
    H5Sclose(space);
    H5Dclose(dataset);
    return sound || refuse(s, name,
                           "cannot be read as numbers of the shape (particles) or (members, "
                           "particles); store it as that");
}

/* Adds another record to the values, or divides them by it. */
static bool combine(const struct source *s, struct values values, const char *name, bool divide)
{
    struct values other = {0};
    const bool sound = read_array(s, name, &other) &&
                       ((other.rows == values.rows && other.columns == values.columns) ||
                        refuse(s, name, "has another length than the positions; make them agree"));
    for (int64_t i = 0; sound && i < values.rows * values.columns; i++)
        values.data[i] = divide ? values.data[i] / other.data[i] : values.data[i] + other.data[i];
    free(other.data);
    return sound;
}

static bool all_equal(struct values values)
{
    for (int64_t i = 1; i < values.columns; i++)
        if (values.data[i] != values.data[0]) return false;
    return values.data[0] > 0;
}

static void read_species(const struct source *s, bool openpmd, int k)
{
    struct settings *settings = s->reader->settings;
    struct values x = {0}, v = {0}, weights = {0};
    const char *weight = openpmd ? "weighting" : "weight", *velocity = !openpmd ? "v"
                                                                       : exists(s, "velocity/x")
                                                                           ? "velocity/x"
                                                                           : "momentum/x";
    bool sound = read_array(s, openpmd ? "position/x" : "x", &x) && read_array(s, velocity, &v) &&
                 (!exists(s, weight) || read_array(s, weight, &weights));
    memcpy(settings->derived.read_particles[k], (double *[]){x.data, v.data, weights.data},
           sizeof settings->derived.read_particles[k]);
    if (sound && (v.rows != x.rows || v.columns != x.columns))
        sound = refuse(s, velocity, "has another shape than the positions; make them agree");
    if (sound && weights.data && (weights.rows != 1 || weights.columns != x.columns))
        sound =
            refuse(s, weight, "must have one number for each particle, which all members share");
    if (sound && openpmd && exists(s, "positionOffset/x"))
        sound = combine(s, x, "positionOffset/x", false);
    if (sound && *velocity == 'm') sound = combine(s, v, "mass", true);
    if (!sound) return;
    /* openPMD has weights even where they are all equal, and such particles are quicker without. */
    const struct given given = {x.rows, x.columns, x.data, v.data,
                                openpmd && weights.data && all_equal(weights) ? NULL
                                                                              : weights.data};
    const struct phrase fault = given_fault(given);
    if (*fault.text)
        complain(s->reader, "plasma.file", "%.200s: %s: %s", s->path, s->group.text, fault.text);
    else
        settings->plasma.species[k].given = given;
}

static void read_all(struct source *s)
{
    const struct plasma *plasma = &s->reader->settings->plasma;
    const bool openpmd = H5Aexists(s->file, "openPMD") > 0;
    char iteration[64] = "";
    if (H5Aexists(s->file, "version") > 0 && attribute(s, "/", "format", 0) > PARTICLES_FORMAT) {
        refuse(s, "/", "is from a later picrom; upgrade to read it");
        return;
    }
    if (openpmd && (H5Lget_name_by_idx(s->file, "/data", H5_INDEX_NAME, H5_ITER_INC, 0, iteration,
                                       sizeof iteration, H5P_DEFAULT) <= 0 ||
                    H5Lget_name_by_idx(s->file, "/data", H5_INDEX_NAME, H5_ITER_INC, 1, NULL, 0,
                                       H5P_DEFAULT) > 0)) {
        refuse(
            s, "/data",
            "must hold exactly one iteration; copy the one that you want into a file of its own");
        return;
    }
    for (int k = 0; k < plasma->species_count; k++) {
        s->group = (struct phrase){"/"};
        if (openpmd)
            snprintf(s->group.text, sizeof s->group.text, "/data/%s/particles/%s/", iteration,
                     plasma->species[k].name);
        else if (plasma->species_count > 1 || exists(s, plasma->species[k].name))
            snprintf(s->group.text, sizeof s->group.text, "/%s/", plasma->species[k].name);
        read_species(s, openpmd, k);
    }
}

void particle_file_read(struct reader *reader)
{
    struct source source = {reader, .path = reader->settings->derived.particles_path};
    locate_file(reader, reader->settings->plasma_keys.file,
                reader->settings->derived.particles_path);
    if (access(source.path, R_OK) != 0) {
        complain(reader, "plasma.file",
                 "%.200s: cannot be read (%s); mend the path, which is relative to the case",
                 source.path, strerror(errno));
        return;
    }
    hdf5_enter();
    H5E_BEGIN_TRY
    source.file = H5Fopen(source.path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (source.file >= 0)
        read_all(&source);
    else
        complain(reader, "plasma.file",
                 "%.200s: is no HDF5 file, or another program is writing it; give a closed one",
                 source.path);
    H5Fclose(source.file);
    H5E_END_TRY
    hdf5_leave();
}
