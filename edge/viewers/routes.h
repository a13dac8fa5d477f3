/* What an edge answers at each path. */
#pragma once

#include "common/http/server.h"

/* The http_handler_fn of a viewer_loop_t. */
void routes_answer(void *loop, http_exchange_t *exchange);
