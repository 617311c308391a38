#include "axes.h"

void axis_create(const struct store *store, const char *name, hid_t type, int64_t count,
                 const void *values)
{
    store_array(store, name, type, (struct extent){0, count}, values);
    store_text(store, name, "CLASS", "DIMENSION_SCALE", 0);
    store_text(store, name, "NAME", name, 0);
}

static hobj_ref_t reference_to(const struct store *store, const char *path)
{
    hobj_ref_t reference = 0;
    if (store_is_sound(store))
        store_check(store, H5Rcreate(&reference, store->file, path, H5R_OBJECT, -1));
    return reference;
}

static void list_axes(const struct store *store, const struct axis_user *user)
{
    hobj_ref_t axes[3];
    hvl_t lists[3];
    hsize_t count = 0;
    for (; count < 3 && user->axes[count]; count++) {
        axes[count] = reference_to(store, user->axes[count]);
        lists[count] = (hvl_t){1, &axes[count]};
    }
    const hid_t type = H5Tvlen_create(H5T_STD_REF_OBJ);
    store_attribute(store, user->dataset.text, "DIMENSION_LIST", type, lists, count);
    H5Tclose(type);
}

struct use {
    hobj_ref_t dataset;
    int dimension;
};

static void list_users(const struct store *store, const char *axis, const struct axis_user *users,
                       int64_t count, struct use *uses)
{
    hsize_t found = 0;
    for (int64_t i = 0; i < count; i++)
        for (int dimension = 0; dimension < 3 && users[i].axes[dimension]; dimension++)
            if (strcmp(users[i].axes[dimension], axis) == 0) {
                uses[found].dataset = reference_to(store, users[i].dataset.text);
                uses[found++].dimension = dimension;
            }
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof *uses);
    H5Tinsert(type, "dataset", offsetof(struct use, dataset), H5T_STD_REF_OBJ);
    H5Tinsert(type, "dimension", offsetof(struct use, dimension), H5T_NATIVE_INT);
    if (found) store_attribute(store, axis, "REFERENCE_LIST", type, uses, found);
    H5Tclose(type);
}

void axes_attach(const struct store *store, const char *const *axes, const struct axis_user *users,
                 int64_t count, struct arena *arena)
{
    struct use *uses = arena_host(arena, 2 * count, sizeof *uses);
    if (!uses || !store_is_sound(store)) return;
    for (int64_t i = 0; i < count; i++) list_axes(store, &users[i]);
    for (; *axes; axes++) list_users(store, *axes, users, count, uses);
}
