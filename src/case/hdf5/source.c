#include "source.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIBRARY_VERSION "picrom's HDF5 " H5_PACKAGE_VERSION " reads"
#define OLDER_FORMAT "save it in an older format, as with h5py's libver=\"earliest\""

struct object_path path_in(const char *group, const char *name)
{
    struct object_path path;
    const bool has_slash = *group && group[strlen(group) - 1] == '/';
    snprintf(path.text, sizeof path.text, "%.300s%s%.200s", group, has_slash ? "" : "/", name);
    return path;
}

bool source_refuse(struct source *s, const char *format, ...)
{
    char message[768];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (source_is_sound(s)) text_add(&s->fault, "%s", message);
    return false;
}

bool source_open(struct source *s, const char *path)
{
    *s = (struct source){path, .file = H5I_INVALID_HID};
    if (access(path, R_OK) != 0)
        return source_refuse(s, "cannot be read (%s); %s", strerror(errno),
                             strchr(path, '%') ? "name one file of the series"
                                               : "mend the path, which is relative to the case");
    s->file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (s->file >= 0) return true;
    if (H5Fis_hdf5(path) == 0 || !access(path_in(path, ".").text, F_OK))
        return source_refuse(s,
                             "is no HDF5 file; of openPMD's formats, picrom reads only that, and "
                             "openpmd-pipe converts the others");
    return source_refuse(
        s, "is cut short, or another program is writing it, or its format is newer "
           "than " LIBRARY_VERSION "; give a whole and closed file, or " OLDER_FORMAT);
}

void source_close(struct source *s)
{
    if (s->file >= 0) H5Fclose(s->file);
    text_free(&s->fault);
}

/* ---- Objects and attributes ---- */

static H5I_type_t type_of(struct source *s, const char *object)
{
    H5L_info_t link;
    const hid_t opened = source_is_sound(s) ? H5Oopen(s->file, object, H5P_DEFAULT) : -1;
    if (opened >= 0) {
        const H5I_type_t type = H5Iget_type(opened);
        H5Oclose(opened);
        return type;
    }
    if (H5Lget_info(s->file, object, &link, H5P_DEFAULT) < 0) return H5I_BADID;
    if (link.type != H5L_TYPE_HARD)
        source_refuse(s,
                      "%s is a broken link; put the file that it leads to in place, or store the "
                      "data itself",
                      object);
    else
        source_refuse(
            s, "%s is damaged, or has a newer format than " LIBRARY_VERSION "; " OLDER_FORMAT,
            object);
    return H5I_BADID;
}

bool source_has(struct source *s, const char *object) { return type_of(s, object) != H5I_BADID; }

bool source_is_group(struct source *s, const char *object)
{
    return type_of(s, object) == H5I_GROUP;
}

bool source_member(const struct source *s, const char *group, int64_t k, struct object_path *name)
{
    return source_is_sound(s) &&
           H5Lget_name_by_idx(s->file, group, H5_INDEX_NAME, H5_ITER_INC, (hsize_t)k, name->text,
                              sizeof name->text, H5P_DEFAULT) > 0;
}

bool source_has_attribute(const struct source *s, const char *object, const char *name)
{
    return source_is_sound(s) && H5Aexists_by_name(s->file, object, name, H5P_DEFAULT) > 0;
}

/* Reads an attribute that holds a single value. */
static bool read_attribute(const struct source *s, const char *object, const char *name, hid_t type,
                           void *value)
{
    const hid_t attribute = H5Aopen_by_name(s->file, object, name, H5P_DEFAULT, H5P_DEFAULT),
                space = H5Aget_space(attribute);
    const bool read =
        H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return read;
}

double source_number(struct source *s, const char *object, const char *name, double otherwise)
{
    double value = otherwise;
    if (source_has_attribute(s, object, name) &&
        !(read_attribute(s, object, name, H5T_NATIVE_DOUBLE, &value) && isfinite(value)))
        source_refuse(s, "the attribute %s of %s is not one finite number; store it as that", name,
                      object);
    return value;
}

struct object_path source_text(struct source *s, const char *object, const char *name,
                               const char *otherwise)
{
    struct object_path text = {""};
    if (!source_has_attribute(s, object, name)) {
        snprintf(text.text, sizeof text.text, "%s", otherwise);
        return text;
    }
    const hid_t attribute = H5Aopen_by_name(s->file, object, name, H5P_DEFAULT, H5P_DEFAULT),
                type = H5Aget_type(attribute);
    char *variable = NULL;
    const bool is_variable = H5Tis_variable_str(type) > 0;
    if (H5Tget_class(type) != H5T_STRING || (!is_variable && H5Tget_size(type) >= sizeof text) ||
        !read_attribute(s, object, name, type, is_variable ? (void *)&variable : text.text))
        source_refuse(s, "the attribute %s of %s is not one string; store it as that", name,
                      object);
    if (variable) snprintf(text.text, sizeof text.text, "%s", variable);
    H5free_memory(variable);
    H5Tclose(type);
    H5Aclose(attribute);
    return text;
}

/* ---- Whether a dataset's numbers are there ---- */

static void check_filters(struct source *s, const char *object, hid_t creation)
{
    for (int k = 0; k < H5Pget_nfilters(creation); k++) {
        char name[64] = "";
        const H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)k, NULL, NULL, NULL, sizeof name, name, NULL);
        if (H5Zfilter_avail(filter) <= 0)
            source_refuse(s,
                          "%s is compressed with the filter %d (%s), which picrom's HDF5 lacks; "
                          "store it with gzip, or name the filter's folder in HDF5_PLUGIN_PATH",
                          object, filter, *name ? name : "unnamed");
    }
}

/* HDF5 looks for such a file from the working folder, and from that of the virtual dataset. */
static bool has_dataset(const struct source *s, const char *file, const char *dataset)
{
    const char *slash = strrchr(s->path, '/'), *base = strrchr(file, '/');
    const char *const names[] = {file, file, base ? base + 1 : file};
    bool found = false;
    for (int i = 0; i < 3 && !found; i++) {
        char path[2 * 4096];
        snprintf(path, sizeof path, "%.*s%s", i && slash ? (int)(slash + 1 - s->path) : 0, s->path,
                 names[i]);
        const hid_t opened =
            H5Fopen(strcmp(file, ".") ? path : s->path, H5F_ACC_RDONLY, H5P_DEFAULT);
        found = H5Dclose(H5Dopen2(opened, dataset, H5P_DEFAULT)) >= 0;
        H5Fclose(opened);
    }
    return found;
}

/* The numbers that a virtual dataset's sources supply. */
static hssize_t count_mapped(struct source *s, const char *object, hid_t creation)
{
    size_t mappings = 0;
    hssize_t count = 0;
    H5Pget_virtual_count(creation, &mappings);
    for (size_t k = 0; k < mappings; k++) {
        struct object_path file = {""}, dataset = {""};
        H5Pget_virtual_filename(creation, k, file.text, sizeof file.text - 1);
        H5Pget_virtual_dsetname(creation, k, dataset.text, sizeof dataset.text - 1);
        if (!has_dataset(s, file.text, dataset.text))
            source_refuse(s,
                          "%s is a virtual dataset, and its source %.200s in %.200s is missing; "
                          "put that file in place",
                          object, dataset.text, file.text);
        const hid_t part = H5Pget_virtual_vspace(creation, k);
        count += H5Sget_select_npoints(part);
        H5Sclose(part);
    }
    return count;
}

static bool is_all_written(struct source *s, const char *object, hid_t dataset, hid_t creation)
{
    const hid_t space = H5Dget_space(dataset);
    hsize_t sizes[2] = {1, 1}, chunk[2] = {1, 1}, chunks = 0;
    bool written = H5Dget_storage_size(dataset) > 0 || H5Pget_external_count(creation) > 0;
    H5Sget_simple_extent_dims(space, sizes, NULL);
    if (H5Pget_layout(creation) == H5D_VIRTUAL)
        written = count_mapped(s, object, creation) >= H5Sget_simple_extent_npoints(space);
    if (H5Pget_layout(creation) == H5D_CHUNKED && H5Pget_chunk(creation, 2, chunk) > 0 &&
        H5Dget_num_chunks(dataset, space, &chunks) >= 0)
        written = chunks >= ((sizes[0] - 1) / chunk[0] + 1) * ((sizes[1] - 1) / chunk[1] + 1);
    H5Sclose(space);
    return written;
}

static bool check_stored(struct source *s, const char *object, hid_t dataset)
{
    const hid_t creation = H5Dget_create_plist(dataset);
    double fill = 0;
    check_filters(s, object, creation);
    /* Whoever sets another fill value than 0 means it to stand for what is not written. */
    H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill);
    if (!is_all_written(s, object, dataset, creation) && fill == 0)
        source_refuse(s, "%s has numbers that were never written; store all of it", object);
    H5Pclose(creation);
    return source_is_sound(s);
}

/* ---- Arrays ---- */

static bool refuse_shape(struct source *s, const char *object)
{
    return source_refuse(s,
                         "%s cannot be read as numbers of the shape (particles) or (members, "
                         "particles); store it as that",
                         object);
}

static struct values allocate(struct source *s, const char *object, double rows, double columns)
{
    struct values values = {0};
    if (rows * columns == 0)
        source_refuse(s, "%s has no particles; give a file that has some", object);
    if (!(rows >= 1 && columns >= 1 && rows * columns < 1e12)) refuse_shape(s, object);
    if (!source_is_sound(s)) return values;
    values = (struct values){malloc((size_t)rows * (size_t)columns * sizeof(double)), (int64_t)rows,
                             (int64_t)columns};
    s->fault.failed |= !values.data;
    return values;
}

static struct values constant_values(struct source *s, const char *object)
{
    const double constant = source_number(s, object, "value", NAN);
    if (isnan(constant)) refuse_shape(s, object);
    const struct values values = allocate(s, object, 1, source_number(s, object, "shape", NAN));
    for (int64_t i = 0; values.data && i < values.columns; i++) values.data[i] = constant;
    return values;
}

struct values source_values(struct source *s, const char *object)
{
    if (!source_has(s, object))
        source_refuse(s, "%s is missing; docs/plasmas.md says what the file must hold", object);
    if (!source_is_sound(s)) return (struct values){0};
    if (source_is_group(s, object)) return constant_values(s, object);
    const hid_t dataset = H5Dopen2(s->file, object, H5P_DEFAULT), space = H5Dget_space(dataset);
    hsize_t sizes[H5S_MAX_RANK] = {0};
    const int dimensions = H5Sget_simple_extent_dims(space, sizes, NULL);
    struct values values =
        allocate(s, object, dimensions == 2 ? (double)sizes[0] : 1,
                 dimensions == 1 || dimensions == 2 ? (double)sizes[dimensions - 1] : NAN);
    if (values.data && check_stored(s, object, dataset) &&
        H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data) < 0)
        refuse_shape(s, object);
    H5Sclose(space);
    H5Dclose(dataset);
    if (source_is_sound(s)) return values;
    free(values.data);
    return (struct values){0};
}
