/* quantities.csv, which has a row for each member. */
#ifndef PICROM_QUANTITIES_TABLE_H
#define PICROM_QUANTITIES_TABLE_H

#include "outputs/quantities.h"
#include "store/folder/files.h"

#define QUANTITIES_FILE "quantities.csv"

/* Opens it as a draft, and writes its header. */
struct file quantities_table_open(const struct folder *folder, const struct quantities *quantities);
void quantities_table_add(const struct file *file, const struct quantities *quantities,
                          int64_t member, bool solved, const struct measurement *found);

#endif
