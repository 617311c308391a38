/* Paths, and whole files on the disk. These functions do not check whether a file is picrom's.
 * Those that return a bool leave the cause of a failure in errno. */
#ifndef PICROM_DISK_H
#define PICROM_DISK_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

struct path {
    char text[PATH_MAX + 128];
};

struct path path_join(const char *folder, const char *name);
/* A symbolic link counts as existing even if its target does not. */
bool path_exists(const char *path);
bool is_same_file(const char *first, const char *second);
bool file_begins_with(const char *path, const char *start);
/* It is -1 unless the path leads to a regular file. */
int64_t file_size(const char *path);

/* The bytes that may still be written where that path is; infinite if the system does not say. */
double free_disk(const char *path);

/* Makes the folders that lead to a path. */
void make_parents(const char *path);
/* Waits until a file, or a folder's list of names, is on the disk. */
bool disk_sync(const char *path);
/* These two make the folders that `to` needs. The first never replaces a file. */
bool disk_link(const char *from, const char *to); /* or copies, where there are no links */
bool disk_move(const char *from, const char *to); /* and waits until the new name is on the disk */
/* Removes a folder and all that it holds, without following symbolic links. */
void remove_tree(const char *folder);

/* Visits every file of a folder except the hidden ones, and if `deep` those of its subfolders, by
 * its path relative to the folder. A visit may remove or move its file. */
void each_file(const char *folder, bool deep, void (*visit)(void *context, const char *name),
               void *context);

#endif
