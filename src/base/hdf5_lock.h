/* Lets threads take turns with an HDF5 that is not thread-safe. */
#ifndef PICROM_HDF5_LOCK_H
#define PICROM_HDF5_LOCK_H

/* Call these before and after a command that may use HDF5. If HDF5 was built without thread safety,
 * they make such commands take turns. */
void hdf5_enter(void);
void hdf5_leave(void);

#endif
