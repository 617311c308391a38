#include "store.h"

#include "base/error.h"
#include "operations.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* HDF5's metadata take at most this many bytes plus a hundredth of the data. */
#define OVERHEAD_BYTES 65536.0
enum { CHUNK_ELEMENTS = 1 << 16 };

static bool is_readable(const char *path) { return access(path, R_OK) == 0; }

bool store_check(const struct store *store, int64_t result)
{
    if (result >= 0) return !store->folder->error->status;
    const struct path path = store->is_input && !store->folder->began_staging
                                 ? folder_path(store->folder, store->name)
                                 : folder_final_path(store->folder, store->name);
    if (store->is_input && store->folder->damage)
        fail(store->folder->error, PICROM_BAD_INPUT, "%s: %s", path.text, store->folder->damage);
    else if (store->is_input)
        fail(store->folder->error, PICROM_BAD_INPUT,
             "%s: is damaged or missing, and the folder was left as it is; restore it from a copy, "
             "or start again with --overwrite, which deletes the folder's results",
             path.text);
    else
        fail(store->folder->error, PICROM_IO,
             "%s: cannot be written; free some space, or choose another folder with --out",
             path.text);
    return false;
}

/* Readers never write, and the folder's lock keeps other runs out, so HDF5's lock would only stop
 * users from looking at a run that goes on. */
static struct store store_start(const struct folder *folder, const char *name, hid_t *access)
{
    struct store store = {.folder = folder};
    snprintf(store.name, sizeof store.name, "%s", name);
    H5Eget_auto2(H5E_DEFAULT, &store.printer, &store.printer_data);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    *access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(*access, false, true);
    return store;
}

struct store store_create(const struct folder *folder, const char *name, double bytes, bool checked)
{
    hid_t access;
    struct store store = store_start(folder, name, &access);
    store.is_draft = true;
    store.is_checked = checked;
    /* HDF5 does not recover from a full disk, so the room is tried out first. */
    struct file probe = draft_open(folder, name);
    if (probe.stream)
        store_check(&store, -posix_fallocate(fileno(probe.stream), 0,
                                             (off_t)(1.01 * bytes + OVERHEAD_BYTES)));
    file_close(&probe);
    /* The oldest format has no room for an attribute of over 64 KiB, such as a large case. */
    const H5F_libver_t version = checked ? H5F_LIBVER_V110 : H5F_LIBVER_V18;
    const hid_t creation = H5Pcreate(H5P_FILE_CREATE);
    H5Pset_libver_bounds(access, version, version);
    H5Pset_obj_track_times(creation, false);
    if (folder_writes(folder))
        store_check(&store, store.file = H5Fcreate(draft_path(folder, name).text, H5F_ACC_TRUNC,
                                                   creation, access));
    H5Pclose(creation);
    H5Pclose(access);
    return store;
}

/* Another driver than the usual one keeps HDF5 from sharing the open file with h5py in the same
 * program, which fails unless both ask for the same locks. */
struct store store_open(const struct folder *folder, const char *name)
{
    hid_t access;
    struct store store = store_start(folder, name, &access);
    const struct path path = folder_path(folder, name);
    int format = 0;
    store.is_input = true;
    H5Pset_fapl_stdio(access);
    /* HDF5 does not say why it cannot open a file, and a sound one must not be called damaged. */
    if (!is_readable(path.text) && errno != ENOENT)
        fail(folder->error, PICROM_BAD_INPUT, "%s: cannot be opened (%s); mend that, and try again",
             path.text, strerror(errno));
    if (!folder->error->status) store.file = H5Fopen(path.text, H5F_ACC_RDONLY, access);
    store_check(&store, store.file);
    H5Pclose(access);
    if (!store_is_sound(&store)) return store;
    const hid_t attribute = H5Aopen(store.file, "format", H5P_DEFAULT);
    store_check(&store, H5Aget_storage_size(attribute) == sizeof format
                            ? H5Aread(attribute, H5T_NATIVE_INT, &format)
                            : -1);
    H5Aclose(attribute);
    if (format > STORE_FORMAT)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: has format %d, from a later picrom; upgrade to read it",
             folder_path(folder, name).text, format);
    return store;
}

void store_close(struct store *store)
{
    if (!store->folder) return;
    if (store->file > 0) store_check(store, H5Fclose(store->file));
    if (store->is_draft) draft_settle(store->folder, store->name);
    /* HDF5 leaks a damaged header, and would complain of that at exit if its printer were on. */
    if (!store->is_input || !store->folder->error->status)
        H5Eset_auto2(H5E_DEFAULT, store->printer, store->printer_data);
    *store = (struct store){0};
}

void store_stamp(const struct store *store)
{
    store_attribute(store, "/", "format", H5T_NATIVE_INT, &(int){STORE_FORMAT}, 0);
    store_text(store, "/", "version", PICROM_VERSION, 0);
    store_text(store, "/", "run", store->folder->run.text, 0);
}

static hid_t making_parents(void)
{
    const hid_t links = H5Pcreate(H5P_LINK_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    return links;
}

void store_group(const struct store *store, const char *path)
{
    if (!store_is_sound(store)) return;
    const hid_t links = making_parents();
    store_check(store, H5Gclose(H5Gcreate2(store->file, path, links, H5P_DEFAULT, H5P_DEFAULT)));
    H5Pclose(links);
}

void store_attribute(const struct store *store, const char *object, const char *name, hid_t type,
                     const void *values, hsize_t count)
{
    if (!store_is_sound(store)) return;
    const hid_t space = count ? H5Screate_simple(1, &count, NULL) : H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate_by_name(store->file, object, name, type, space, H5P_DEFAULT,
                                              H5P_DEFAULT, H5P_DEFAULT);
    store_check(store, H5Awrite(attribute, type, values));
    H5Aclose(attribute);
    H5Sclose(space);
}

void store_real(const struct store *store, const char *object, const char *name, double value)
{
    store_attribute(store, object, name, H5T_NATIVE_DOUBLE, &value, 0);
}

void store_text(const struct store *store, const char *object, const char *name, const char *text,
                hsize_t count)
{
    if (!store_is_sound(store)) return;
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text) + 1);
    store_attribute(store, object, name, type, text, count);
    H5Tclose(type);
}

char *store_read_text(const struct store *store, const char *name)
{
    if (!store_is_sound(store)) return NULL;
    const hid_t attribute = H5Aopen(store->file, name, H5P_DEFAULT), type = H5Aget_type(attribute);
    char *text = calloc(H5Aget_storage_size(attribute) + 1, 1);
    if (!text) fail_memory(store->folder->error);
    if (text && !store_check(store, H5Aread(attribute, type, text))) {
        free(text);
        text = NULL;
    }
    H5Tclose(type);
    H5Aclose(attribute);
    return text;
}

static struct dataspace dataspace_of(struct extent extent, bool flat)
{
    if (flat) return (struct dataspace){1, {(hsize_t)extent.columns}};
    return (struct dataspace){2, {(hsize_t)extent.rows, (hsize_t)extent.columns}};
}

struct extent store_chunk(struct extent extent)
{
    const int64_t columns = ceil_div(extent.columns, ceil_div(extent.columns, CHUNK_ELEMENTS));
    return (struct extent){ceil_div(extent.rows, ceil_div(extent.rows, CHUNK_ELEMENTS / columns)),
                           columns};
}

static void create(const struct store *store, const char *path, hid_t type, struct dataspace shape,
                   struct extent chunk, enum start start)
{
    if (!store_is_sound(store)) return;
    const hid_t space = H5Screate_simple(shape.dimensions, shape.sizes, NULL),
                links = making_parents(), creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_obj_track_times(creation, false);
    if (store->is_checked) {
        H5Pset_chunk(creation, 2, dataspace_of(chunk, false).sizes);
        H5Pset_fletcher32(creation);
    }
    if (start == BLANK || start == RESERVED) H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    if (start == BLANK || start == BLANK_UNSTORED)
        H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN});
    store_check(store,
                H5Dclose(H5Dcreate2(store->file, path, type, space, links, creation, H5P_DEFAULT)));
    H5Pclose(creation);
    H5Pclose(links);
    H5Sclose(space);
}

void store_dataset(const struct store *store, const char *path, hid_t type, struct extent extent,
                   enum start start)
{
    create(store, path, type, dataspace_of(extent, !extent.rows),
           store->is_checked ? store_chunk(extent) : extent, start);
}

void store_cube(const struct store *store, const char *path, struct dataspace shape)
{
    create(store, path, H5T_NATIVE_DOUBLE, shape, (struct extent){0}, BLANK);
}

bool store_has_attribute(const struct store *store, const char *name)
{
    return store_is_sound(store) && H5Aexists(store->file, name) > 0;
}

bool store_is_of_run(const struct store *store, const char *identity)
{
    char *own = store_has_attribute(store, "run") ? store_read_text(store, "run") : NULL;
    const bool same = own && strcmp(own, identity) == 0;
    free(own);
    return same;
}

bool store_holds(const struct store *store, const char *name)
{
    return store_is_sound(store) && H5Lexists(store->file, name, H5P_DEFAULT) > 0;
}

struct extent store_extent(const struct store *store, const char *path)
{
    hsize_t sizes[H5S_MAX_RANK] = {0};
    if (!store_is_sound(store)) return (struct extent){0};
    const hid_t dataset = H5Dopen2(store->file, path, H5P_DEFAULT), space = H5Dget_space(dataset);
    const int dimensions = H5Sget_simple_extent_dims(space, sizes, NULL);
    store_check(store, dimensions);
    H5Sclose(space);
    H5Dclose(dataset);
    return dimensions == 1 ? (struct extent){0, (int64_t)sizes[0]}
                           : (struct extent){(int64_t)sizes[0], (int64_t)sizes[1]};
}

/* Writes `from`, or else reads into `to`. */
static void move_block(const struct store *store, const char *path, hid_t type,
                       struct dataspace start, struct dataspace shape, const void *from, void *to)
{
    if (!store_is_sound(store) || !shape.sizes[shape.dimensions - 1]) return;
    const hid_t dataset = H5Dopen2(store->file, path, H5P_DEFAULT), space = H5Dget_space(dataset);
    const hid_t memory = H5Screate_simple(shape.dimensions, shape.sizes, NULL);
    if (store_check(store, H5Sget_simple_extent_ndims(space) == shape.dimensions ? 0 : -1) &&
        store_check(store, H5Sselect_hyperslab(space, H5S_SELECT_SET, start.sizes, NULL,
                                               shape.sizes, NULL)))
        store_check(store, from ? H5Dwrite(dataset, type, memory, space, H5P_DEFAULT, from)
                                : H5Dread(dataset, type, memory, space, H5P_DEFAULT, to));
    H5Sclose(memory);
    H5Sclose(space);
    store_check(store, H5Dclose(dataset));
}

int64_t store_offset(const struct store *store, const char *path)
{
    if (!store_is_sound(store)) return -1;
    const hid_t dataset = H5Dopen2(store->file, path, H5P_DEFAULT);
    const haddr_t address = H5Dget_offset(dataset);
    H5Dclose(dataset);
    return store_check(store, address == HADDR_UNDEF ? -1 : 0) ? (int64_t)address : -1;
}

void store_write(const struct store *store, const char *path, hid_t type, struct extent start,
                 struct extent size, const void *data)
{
    move_block(store, path, type, dataspace_of(start, !size.rows), dataspace_of(size, !size.rows),
               data, NULL);
}

void store_read(const struct store *store, const char *path, hid_t type, struct extent start,
                struct extent size, void *data)
{
    move_block(store, path, type, dataspace_of(start, !size.rows), dataspace_of(size, !size.rows),
               NULL, data);
}

void store_array(const struct store *store, const char *path, hid_t type, struct extent extent,
                 const void *data)
{
    store_dataset(store, path, type, extent, UNSET);
    store_write(store, path, type, (struct extent){0}, extent, data);
}

void store_move(const struct store *store, const char *path, struct dataspace start,
                struct dataspace shape, const double *from, double *to)
{
    move_block(store, path, H5T_NATIVE_DOUBLE, start, shape, from, to);
}
