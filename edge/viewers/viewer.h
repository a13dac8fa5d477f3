/* One request for a title's bytes, from its lookup to the last of them. */
#pragma once

#include "edge/viewers/loop.h"

/* Answers `exchange`, now or later. `path` is the end of http_path(): a title's id, or a member's. */
void viewer_start(viewer_loop_t *loop, http_exchange_t *exchange, const char *path);

/* Sends to the loop's paced viewers whose time has come: the call of its `pacer`. */
void viewer_wake_due(void *loop);
