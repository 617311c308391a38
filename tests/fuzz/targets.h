/* One target for each of picrom's parsers. Each aborts if any bytes break a promise, and returns
 * whether they were accepted. libFuzzer drives them in `make fuzz`, and seeded changes in `make
 * test`. */
#ifndef PICROM_FUZZ_TARGETS_H
#define PICROM_FUZZ_TARGETS_H

#include <stdbool.h>
#include <stddef.h>

/* A case file. */
bool fuzz_case(const char *bytes, size_t size);
/* A file of members, for cases of one, two and three parameters. */
bool fuzz_members(const char *bytes, size_t size);
/* Lines of KEY=VALUE, as --set takes them. */
bool fuzz_settings(const char *bytes, size_t size);
/* A command line, with a word on each line. */
bool fuzz_arguments(const char *bytes, size_t size);

#endif
