#include "axes.h"

#include <hdf5_hl.h>

void axis_create(const struct store *store, const char *name, hid_t type, int64_t count,
                 const void *values)
{
    store_array(store, name, type, (struct extent){0, count}, values);
    if (!store_is_sound(store)) return;
    const hid_t axis = H5Dopen2(store->file, name, H5P_DEFAULT);
    store_check(store, H5DSset_scale(axis, name));
    H5Dclose(axis);
}

void axes_attach(const struct store *store, const char *dataset, const char *axes)
{
    for (int i = 0; *word_at(axes, i).text && store_is_sound(store); i++) {
        const hid_t data = H5Dopen2(store->file, dataset, H5P_DEFAULT),
                    axis = H5Dopen2(store->file, word_at(axes, i).text, H5P_DEFAULT);
        store_check(store, H5DSattach_scale(data, axis, (unsigned)i));
        H5Dclose(axis);
        H5Dclose(data);
    }
}
