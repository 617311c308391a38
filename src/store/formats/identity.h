/* Which run a file belongs to. Each HDF5 file carries the run's identity, and the summary has that
 * and the checksums of the others. */
#ifndef PICROM_IDENTITY_H
#define PICROM_IDENTITY_H

#include "case/settings.h"
#include "store.h"

/* The CRC-32 of any given particles, which the text of a case does not hold. */
int64_t given_checksum(const struct plasma *plasma);
/* It follows from the case, the members of any file, and any given particles. */
struct spelling run_identity(const struct settings *settings, picrom_error *error);

/* Refuses a folder in which that HDF5 file is of another run than the summary, or in which one of
 * the `others`, such as "case.json|members.csv", has changed. */
void identity_check(const struct folder *folder, const char *name, const char *others);

#endif
