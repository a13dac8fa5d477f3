/* A folder on a disk or a NAS. Nothing moves, and its limits are the only timing that it has. */
#include "repository/library/kind.h"

const library_operations_t directory_operations = {.keeps_to_rate = true};
