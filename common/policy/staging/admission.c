/* Who may start. A viewer is first granted space and disk bandwidth, in the order of arrival, and then
 * admitted when the plan shows that every block will come before it is needed. */
#include "common/model/disks.h"
#include "common/policy/staging/state.h"

static const double rounding_s = 1e-6, longest_gathering_s = 1;

typedef struct {
    double load, most_load;    /* of the disks, in disks */
    stager_cause_t blocked_by; /* an earlier request; later ones do not overtake it */
} round_t;

static double load_of(const stager_request_t *request) {
    const stager_settings_t *settings = &request->recall->title->stager->settings;
    if (!settings->disks.count || request->prefetch)
        return 0;
    return disks_stream_load(
        &(disks_t){.buffer_s = settings->disks.buffer_s,
                   .access_s = settings->disks.access_s,
                   .disk_bytes_per_s = settings->disks.bytes_per_s,
                   .stream_bytes_per_s = title_bytes_per_s(request->recall->title->title),
                   .stripe = 1});
}

/* The drives' bandwidth is set aside, as in eq. 5 of Chan and Tobagi's dimensioning paper. */
static double most_load(const stager_t *self) {
    double load = self->settings.disks.count;
    for (unsigned i = 0; self->settings.disks.count && i < self->settings.library_count; i++) {
        const library_timing_t *timing = &self->shelves[i].settings.timing;
        load -= timing->drives * timing->bytes_per_s / self->settings.disks.bytes_per_s;
    }
    return load;
}

static void update(recall_t *recall) {
    recall_update_sets(recall);
    if (!recall->windowed && recall->claim.peak_bytes > (double)space_stage_bytes(recall->title->stager)) {
        recall->windowed = recall->trailing = true;
        recall_update_sets(recall);
    }
}

static void take_back_grants(stager_t *self, round_t *round) {
    for (recall_t *recall = TAILQ_FIRST(&self->recalls), *next; recall; recall = next) {
        next = TAILQ_NEXT(recall, link);
        stager_request_t *request;
        TAILQ_FOREACH (request, &recall->requests, link) {
            bool kept = !request->prefetch && (recall->started || !recall->missing.count);
            if (request->state == REQUEST_GRANTED && !kept)
                request_set_state(request, REQUEST_QUEUED);
            round->load += request_is_granted(request) ? load_of(request) : 0;
        }
        update(recall);
        retention_apply(recall);
    }
}

/* What stands against a grant that has turned the claim `before` into the recall's present one. */
static stager_cause_t objection(const stager_request_t *request, const round_t *round,
                                const claim_t *before) {
    const recall_t *recall = request->recall;
    const stager_t *stager = recall->title->stager;
    stager_reservation_t reservation = recall->title->shelf->settings.reservation;
    if (round->load > 0 && load_of(request) > 0 &&
        (round->load + load_of(request) > round->most_load || round->blocked_by == WAIT_BANDWIDTH))
        return WAIT_BANDWIDTH;
    bool grows = recall->claim.peak_bytes > before->peak_bytes;
    if (!grows && (reservation == RESERVATION_BRP || before->reading || !before->peak_bytes))
        return WAIT_NONE;
    if (grows && recall->claim.reading && round->blocked_by == WAIT_SPACE)
        return WAIT_SPACE;
    bool alone = space_reserved_bytes(stager) == recall->claim.peak_bytes && recall->granted == 1;
    return alone || space_suffices(stager, reservation) ? WAIT_NONE : WAIT_SPACE;
}

/* A viewer who needs what a running recall has already deleted waits for its next pass. */
static stager_cause_t try_grant(stager_request_t *request, round_t *round, bool only_hit) {
    recall_t *recall = request->recall;
    claim_t before = recall->claim;
    uint64_t missing_bytes = bytes_in(recall->title, &recall->missing);
    request_set_state(request, REQUEST_GRANTED);
    update(recall);
    request->short_bytes = recall->claim.peak_bytes - before.peak_bytes;
    bool adds_reading = bytes_in(recall->title, &recall->missing) > missing_bytes;
    stager_cause_t cause = adds_reading && (only_hit || (missing_bytes && (recall->firm || recall->started)))
                               ? WAIT_DRIVE
                               : objection(request, round, &before);
    if (cause == WAIT_NONE) {
        round->load += load_of(request);
        return cause;
    }
    request_set_state(request, REQUEST_QUEUED);
    recall_update_sets(recall);
    return cause;
}

typedef enum { PASS_HITS, PASS_VIEWERS, PASS_PREFETCHES, PASS_COUNT } pass_t;

static void grant_in_order(stager_t *self, round_t *round, pass_t pass) {
    stager_request_t *request;
    TAILQ_FOREACH (request, &self->waiting, waiting) {
        if (request->state != REQUEST_QUEUED || request->prefetch != (pass == PASS_PREFETCHES))
            continue;
        request->cause = try_grant(request, round, pass == PASS_HITS);
        if (pass != PASS_HITS && !round->blocked_by && request->cause != WAIT_DRIVE)
            round->blocked_by = request->cause;
    }
}

void admission_grant(stager_t *self) {
    round_t round = {.most_load = most_load(self)};
    take_back_grants(self, &round);
    sections_fill(self);
    stager_request_t *request;
    TAILQ_FOREACH (request, &self->waiting, waiting)
        if (request->is_new)
            sections_consider_hot(request->recall->title);
    for (pass_t pass = 0; pass < PASS_COUNT; pass++)
        grant_in_order(self, &round, pass);
    recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link) {
        recall_update_times(recall);
        title_account(recall->title);
    }
}

/* An admission fixes the order of cartridges. Behind another cartridge it waits a moment for the rest of a
 * crowd, who would otherwise need the first one mounted again. */
static double gathered_s(const stager_request_t *request) {
    const recall_t *recall = request->recall;
    const stager_library_settings_t *settings = &recall->title->shelf->settings;
    if (settings->shared || !recall->drive ||
        recall->drive->queue[0]->title->cartridge == recall->title->cartridge)
        return -INFINITY;
    return request->since_s + fmin(timing_margin_s(&settings->timing), longest_gathering_s);
}

/* A viewer with nothing to play yet starts with the recall's first block, which needs no margin. */
static double planned_admission_s(const stager_request_t *request) {
    const recall_t *recall = request->recall;
    const stager_library_settings_t *settings = &recall->title->shelf->settings;
    double now_s = recall->title->stager->now_s;
    if (settings->operation == OPERATION_COMPLETE && !recall->windowed)
        return recall->missing.count ? recall->turn.end_s + rounding_s : now_s;
    double lead_s = request_lead_s(request);
    if (lead_s == -INFINITY)
        return now_s;
    double start_s = recall->turn.start_s, begin_s = start_s + lead_s - request->dry_in_s;
    bool flowing =
        settings->shared ? recall->started : recall_reader(recall) && start_s <= now_s + rounding_s;
    if (flowing)
        return begin_s - rounding_s;
    begin_s = fmin(begin_s + timing_margin_s(&settings->timing), fmax(begin_s, start_s + 2 * rounding_s));
    return fmax(begin_s, fmin(gathered_s(request), start_s));
}

/* Until a viewer leaves, for each that is waiting. */
static double bandwidth_wait_s(const stager_request_t *request) {
    const stager_t *stager = request->recall->title->stager;
    double soonest_s = INFINITY, longest_s = 0, playing = 0, before = 0;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &stager->recalls, link) {
        const stager_request_t *other;
        TAILQ_FOREACH (other, &recall->requests, link) {
            before += other->state == REQUEST_QUEUED && other->since_s < request->since_s;
            if (!request_is_granted(other) || other->prefetch)
                continue;
            double left_s = request_dry_s(other, stager->now_s) - stager->now_s +
                            request_plays_s(other, block_count(recall->title->title->size));
            soonest_s = fmin(soonest_s, left_s);
            longest_s = fmax(longest_s, left_s);
            playing++;
        }
    }
    return playing ? fmax(soonest_s, 0) + before * longest_s / playing : -1;
}

stager_wait_t stager_request_wait(const stager_request_t *self, double now_s) {
    const recall_t *recall = self->recall;
    if (self->state == REQUEST_QUEUED && self->cause == WAIT_SPACE)
        return (stager_wait_t){WAIT_SPACE, space_wait_s(self)};
    if (self->state == REQUEST_QUEUED && self->cause == WAIT_BANDWIDTH)
        return (stager_wait_t){WAIT_BANDWIDTH, bandwidth_wait_s(self)};
    double ready_s = self->state == REQUEST_QUEUED ? recall->turn.end_s : self->admit_s;
    if (self->state == REQUEST_ADMITTED) {
        uint32_t index = block_set_run_from(&recall->missing, self->next).first;
        ready_s = index == self->next ? recall->turn.start_s + recall_reaches_s(recall, index) : now_s;
    }
    bool at_work = self->prefetch ? recall->title->reading : recall->started && self->state != REQUEST_QUEUED;
    return (stager_wait_t){at_work ? WAIT_RECALL : WAIT_DRIVE,
                           isfinite(ready_s) && !self->prefetch ? fmax(ready_s - now_s, 0) : -1};
}

static void answer(stager_request_t *request, stager_action_t action) {
    stager_t *stager = request->recall->title->stager;
    action.library = request->recall->title->shelf->number;
    action.title = request->recall->title->context;
    action.request = request->context;
    action.cause = request->first_cause;
    request->moved_s = stager->now_s;
    request_set_state(request, action.kind == ACTION_ADMIT ? REQUEST_ADMITTED : REQUEST_REFUSED);
    stager->act(stager->context, &action);
}

/* The time by which nothing but its own recall will stand before a viewer. */
static double unblocked_s(const stager_request_t *request) {
    const recall_t *recall = request->recall;
    const stager_t *stager = recall->title->stager;
    if (request->state == REQUEST_QUEUED)
        return INFINITY;
    if (recall->started || request->admit_s <= stager->now_s)
        return stager->now_s;
    return fmin(recall->turn.begin_s, request->admit_s);
}

/* One whose turn is known to come too late is told so at once. True if the request was answered. */
static bool decide(stager_request_t *request) {
    const recall_t *recall = request->recall;
    stager_t *stager = recall->title->stager;
    double now_s = stager->now_s, limit_s = request->since_s + recall->title->shelf->settings.max_wait_s;
    request->admit_s = request->state == REQUEST_GRANTED ? planned_admission_s(request) : INFINITY;
    double turn_s = unblocked_s(request);
    bool blocked = turn_s > now_s + rounding_s;
    if (blocked && !request->first_cause)
        request->first_cause = request->state == REQUEST_QUEUED ? request->cause : WAIT_DRIVE;
    request->is_new = false;
    if (request->admit_s <= now_s) {
        answer(request, (stager_action_t){.kind = ACTION_ADMIT});
        return true;
    }
    if (blocked && (isfinite(turn_s) ? turn_s > limit_s : now_s >= limit_s)) {
        double wait_s = isfinite(turn_s) ? turn_s - now_s : stager_request_wait(request, now_s).ready_in_s;
        answer(request, (stager_action_t){.kind = ACTION_REFUSE, .retry_after_s = fmax(wait_s, 0)});
        return true;
    }
    stager_replan_by(stager, blocked ? fmin(request->admit_s, limit_s) : request->admit_s);
    return false;
}

void admission_decide(stager_t *self) {
    bool answered = false;
    for (stager_request_t *request = TAILQ_FIRST(&self->waiting), *next; request; request = next) {
        next = TAILQ_NEXT(request, waiting);
        if (!request->prefetch && !request->recall->title->unreadable)
            answered |= decide(request);
    }
    /* The next plan makes the recalls of those admitted firm where they stand. */
    self->changed |= answered;
}
