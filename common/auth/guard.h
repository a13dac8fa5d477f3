/* Who may do what over HTTP. Each guard gives true, or answers the exchange with the reason and gives
 * false. They keep no state: call them from any thread, with the configuration in force.
 *
 * Health routes, /metrics, OPTIONS, and scripts and styles that name no title need no guard. */
#pragma once

#include "common/config/config.h"
#include "common/http/server.h"

/* The path to route on: http_path without its signature, "/s/<signature>", if it has one. It points
 * into http_path; whatever stands before it must be kept in redirects and in a page's links. */
const char *guard_route(const http_exchange_t *exchange);

/* For whatever gives out one title or tells of it. `file` is what follows "/v/" or "/watch/". */
bool guard_title(const config_t *config, http_exchange_t *exchange, const char *file);

/* For an edge's catalogue, and anything else there that lists titles. */
bool guard_catalogue(const config_t *config, http_exchange_t *exchange);

/* For the dashboard, and the API's routes that change nothing. */
bool guard_dashboard(const config_t *config, http_exchange_t *exchange);

/* For the coordinator's routes that change anything. Only "Authorization: Bearer <admin token>" passes.
 * A browser never adds that by itself, so no other site's page can, whatever its name resolves to. */
bool guard_change(const config_t *config, http_exchange_t *exchange);
