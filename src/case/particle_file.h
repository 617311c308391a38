/* The user's own particles. particle_file.c reads plain HDF5 arrays, and particle_openpmd.c reads
 * openPMD files. */
#ifndef PICROM_PARTICLE_FILE_H
#define PICROM_PARTICLE_FILE_H

#include "case/hdf5/source.h"
#include "stages.h"

/* Reads plasma.file into the given particles of each species. The settings own the arrays. */
void particle_file_read(struct reader *reader);
/* Refuses particles of that file whose positions do not suit the members' boxes. */
void particle_file_check_box(struct reader *reader);

/* ---- What the two readers share ---- */

struct particle_arrays {
    struct values x, v, weights;
};

/* Fills in the arrays of each species, in picrom's units. */
void particle_openpmd_read(struct source *source, struct reader *reader,
                           struct particle_arrays *species);

/* The group of the k-th species among those of `parent`. A case and a file that have one species
 * each need not agree on its name. */
struct object_path species_group(struct source *source, const struct reader *reader,
                                 const char *parent, int k);
/* Warns of the members of `parent` that are no species of the case. */
void warn_of_other_species(struct source *source, const struct reader *reader, const char *parent);
/* The name of the weights in a species' group, or an empty one. Warns of all other members that are
 * not `known`, such as "x|v". */
struct object_path find_weight_record(struct source *source, const struct reader *reader,
                                      const char *group, const char *known);

void values_scale(struct values values, double factor);
/* The largest less the least. */
double values_extent(struct values values);

/* Whether a file's name is that species'. An underscore in the case stands for any sign. */
bool names_species(const char *name, const struct species *species);

#endif
