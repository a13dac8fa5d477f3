/* Everything that the coordinator serves over HTTP. For the main thread. */
#pragma once

#include "coordinator/api/call.h"

void routes_answer(void *coordinator, http_exchange_t *exchange);

/* The handlers, a file a subject. Each ends its call, now or later. */
void answer_status(call_t *call);
void answer_node(call_t *call);
void answer_node_change(call_t *call);
void answer_node_removal(call_t *call);
void answer_titles(call_t *call);
void answer_demand(call_t *call);
void answer_jobs(call_t *call);
void answer_job(call_t *call);
void answer_new_job(call_t *call);
void answer_outage(call_t *call);
void answer_libraries(call_t *call);
void answer_cost(call_t *call);
void answer_history(call_t *call);
void answer_what_if(call_t *call);
void answer_redirect(call_t *call);
