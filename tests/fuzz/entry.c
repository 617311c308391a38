#include "targets.h"

#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    TARGET((const char *)bytes, size);
    return 0;
}
