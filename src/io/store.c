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
    if (checked) H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110);
    if (folder_writes(folder))
        store_check(&store, store.file = H5Fcreate(draft_path(folder, name).text, H5F_ACC_TRUNC,
                                                   H5P_DEFAULT, access));
    H5Pclose(access);
    return store;
}

bool store_is_in_use(const char *path)
{
    enum { MOST_FILES = 1024 };
    hid_t files[MOST_FILES];
    struct path name;
    for (ssize_t i = H5Fget_obj_ids(H5F_OBJ_ALL, H5F_OBJ_FILE, MOST_FILES, files); i-- > 0;) {
        ssize_t length = -1;
        H5E_BEGIN_TRY length =
            H5Fget_name(files[i], name.text, sizeof name.text); /* it may be closing */
        H5E_END_TRY
        if (length > 0 && is_same_file(name.text, path)) return true;
    }
    return false;
}

/* HDF5 does not say why it cannot open a file, and a sound one must not be called damaged. */
static void explain_refusal(const struct folder *folder, const char *name, bool writable)
{
    const struct path path = folder_path(folder, name);
    const int file = open(path.text, (writable ? O_RDWR : O_RDONLY) | O_CLOEXEC);
    if (file < 0 && errno != ENOENT)
        fail(folder->error, PICROM_BAD_INPUT, "%s: cannot be opened (%s); mend that, and try again",
             path.text, strerror(errno));
    if (file >= 0) close(file);
    if (store_is_in_use(path.text))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: is open elsewhere in this program, perhaps in h5py or xarray; close it there, "
             "and try again",
             path.text);
}

struct store store_open(const struct folder *folder, const char *name, bool writable)
{
    hid_t access;
    struct store store = store_start(folder, name, &access);
    int format = 0;
    store.is_input = !writable;
    if (!folder->error->status)
        store.file = H5Fopen(folder_path(folder, name).text,
                             writable ? H5F_ACC_RDWR : H5F_ACC_RDONLY, access);
    if (store.file < 0) explain_refusal(folder, name, writable);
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

void store_flush(const struct store *store)
{
    if (store_is_sound(store)) store_check(store, H5Fflush(store->file, H5F_SCOPE_LOCAL));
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
    if (start == BLANK) H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    if (start != UNSET) H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN});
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
