/* Output folders of version 0.1.0, which kept no list of their files. */
#ifndef PICROM_RELEASED_H
#define PICROM_RELEASED_H

/* Visits the files that have the names and the first bytes of that version's results, provided that
 * together they show that a run was here. */
void each_released_file(const char *folder, void (*visit)(void *context, const char *name),
                        void *context);

#endif
