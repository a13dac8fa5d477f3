/* What a tape changer says it holds. */
#pragma once

#include "repository/library/kind.h"

/* Reads the output of `mtx status`. Cleaning cartridges are left out, and so are those in mail slots.
 * False if no line names a drive or a slot. */
bool changer_parse_status(const char *text, library_inventory_t *inventory);
