#include "common/base/asset.h"

#include <string.h>

const asset_t *asset_find(const asset_t *table, const char *name) {
    for (; table->name; table++)
        if (strcmp(table->name, name) == 0)
            return table;
    return NULL;
}
