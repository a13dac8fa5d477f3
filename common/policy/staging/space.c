/* Space on the stage: what each recall may come to hold, and whether that fits.
 *
 * A recall's peak is the staging paper's K_SPACE: with trail deletion, what is left to play when the last
 * byte arrives. BRP asks that the peaks fit together. DRP asks only that the sum fit at every moment, and
 * so counts on what finished recalls give back meanwhile: the paper's F_SPACE, over all drives. */
#include "common/policy/staging/state.h"

enum { BISECTIONS = 24 };

uint64_t space_stage_bytes(const stager_t *self) {
    uint64_t taken = self->head_charge + self->hot_charge;
    return self->settings.disk_bytes - MIN(taken, self->settings.disk_bytes);
}

/* The first block of the first segment that some request still needs at `time_s`, if those that have
 * yet to start do so at `start_s`. */
static uint32_t trail_at(const recall_t *recall, double time_s, double start_s) {
    const title_t *title = recall->title->title;
    const stager_t *stager = recall->title->stager;
    uint32_t trail = BLOCK_NONE;
    const stager_request_t *request;
    TAILQ_FOREACH (request, &recall->requests, link) {
        if (!request_is_granted(request))
            continue;
        double dry_s = request_dry_s(request, request->state == REQUEST_ADMITTED ? stager->now_s : start_s);
        double played_s = request->prefetch ? 0 : fmax(time_s - fmax(dry_s, stager->now_s), 0);
        double position_s = title_time_at(title, block_offset(request->next)) + played_s;
        if (played_s == 0 || position_s < title->duration_s)
            trail = MIN(trail, played_s > 0 ? MAX(block_at(title_offset_at(title, position_s)), request->next)
                                            : request->next);
    }
    return trail == BLOCK_NONE ? trail : trail - trail % stager->settings.segment_blocks;
}

static double release_time_s(const recall_t *recall) {
    double now_s = recall->title->stager->now_s, release_s = fmax(recall->expires_s, now_s);
    const stager_request_t *request;
    TAILQ_FOREACH (request, &recall->requests, link) {
        if (!request_is_granted(request))
            continue;
        double left_s = request_plays_s(request, block_count(recall->title->title->size));
        release_s = fmax(release_s, request->prefetch ? INFINITY : request_dry_s(request, now_s) + left_s);
    }
    return release_s;
}

/* The plan may move a recall forward, so its claim takes it to start as soon as it could. */
static double earliest_start_s(const recall_t *recall) {
    const stager_title_t *title = recall->title;
    bool at_hand = title->shelf->settings.shared || title->cartridge->drive;
    return title->stager->now_s + (at_hand ? 0 : timing_of(title)->exchange_s + timing_of(title)->load_s);
}

static double peak_bytes(const recall_t *recall, const block_set_t *body) {
    const stager_title_t *title = recall->title;
    uint64_t segment_bytes = segment_bytes_of(title->stager), most = bytes_in(title, body);
    if (recall->windowed)
        return (double)MIN(title->title->size,
                           recall->granted * (block_offset(recall_window_blocks(recall)) + segment_bytes));
    if (!recall->trailing || timing_of(title)->bytes_per_s <= title_bytes_per_s(title->title))
        return (double)most;
    block_range_t left = {trail_at(recall, recall->claim.peak_s, recall->claim.rise_s), BLOCK_NONE};
    return (double)MIN(most, block_set_bytes(body, left, title->title->size) + segment_bytes);
}

void claim_update(recall_t *recall) {
    const stager_title_t *title = recall->title;
    claim_t *claim = &recall->claim;
    *claim = (claim_t){.release_s = INFINITY};
    if (title->hot || (!recall->granted && recall->expires_s <= title->stager->now_s))
        return;
    block_set_t body = {0};
    block_set_assign(&body, &recall->wanted);
    title_remove_present(title, &body);
    uint64_t to_read_bytes = bytes_in(title, &body);
    if (title->head_allotted)
        block_set_remove_all(&body, &title->head);
    claim->reading = body.count || recall->windowed;
    block_set_add_all(&body, &title->in_stage);

    claim->held_bytes = claim->peak_bytes = (double)title->staged_bytes;
    if (claim->reading) {
        claim->rise_s = earliest_start_s(recall);
        claim->peak_s = claim->rise_s + (double)to_read_bytes / timing_of(title)->bytes_per_s;
        claim->peak_bytes = fmax(peak_bytes(recall, &body), claim->held_bytes);
    } else {
        claim->release_s = release_time_s(recall);
    }
    block_set_free(&body);
}

double claim_bytes_at(const recall_t *recall, double time_s) {
    const claim_t *claim = &recall->claim;
    const stager_title_t *title = recall->title;
    if (claim->reading) {
        double read_bytes = (time_s - claim->rise_s) * timing_of(title)->bytes_per_s;
        return time_s >= claim->peak_s ? claim->peak_bytes
                                       : fmin(claim->held_bytes + fmax(read_bytes, 0), claim->peak_bytes);
    }
    if (time_s > claim->release_s || !claim->held_bytes)
        return 0;
    if (!recall->trailing || !recall->granted)
        return claim->held_bytes;
    /* A segment's worth covers the steps in which a trail goes. */
    block_range_t left = {trail_at(recall, time_s, title->stager->now_s), BLOCK_NONE};
    uint64_t bytes = block_set_bytes(&title->in_stage, left, title->title->size);
    return fmin(claim->held_bytes, (double)(bytes + segment_bytes_of(title->stager)));
}

double space_reserved_bytes(const stager_t *self) {
    double bytes = 0;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link)
        bytes += recall->claim.peak_bytes;
    return bytes;
}

static double claimed_bytes_at(const stager_t *self, double time_s) {
    double bytes = 0;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link)
        bytes += claim_bytes_at(recall, time_s);
    return bytes;
}

/* The sum is greatest now, where a recall stops growing, or just before one is released. */
bool space_suffices(const stager_t *self, stager_reservation_t reservation) {
    double stage_bytes = (double)self->settings.disk_bytes - (double)(self->head_charge + self->hot_charge);
    if (space_reserved_bytes(self) <= stage_bytes)
        return true;
    if (reservation == RESERVATION_BRP || claimed_bytes_at(self, self->now_s) > stage_bytes)
        return false;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link) {
        const claim_t *claim = &recall->claim;
        double rise_s = (claim->peak_bytes - claim->held_bytes) / timing_of(recall->title)->bytes_per_s;
        double time_s = claim->reading ? fmin(claim->rise_s + rise_s, claim->peak_s) : claim->release_s;
        if (claim->peak_bytes && isfinite(time_s) && claimed_bytes_at(self, time_s) > stage_bytes)
            return false;
    }
    return true;
}

/* When a recall will have given everything back, if its viewers play on. */
static double emptied_s(const recall_t *recall) {
    double now_s = recall->title->stager->now_s, release_s = release_time_s(recall);
    if (isinf(release_s))
        return fmax(recall->claim.peak_s, now_s);
    return release_s +
           (recall->firm || isinf(recall->turn.start_s) ? 0 : fmax(recall->turn.start_s - now_s, 0));
}

static double released_bytes_by(const stager_t *self, double time_s) {
    double bytes = 0;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link) {
        double left_s = emptied_s(recall) - time_s;
        double left_bytes = recall->trailing ? left_s * title_bytes_per_s(recall->title->title) : INFINITY;
        bytes += left_s <= 0 ? recall->claim.peak_bytes : fmax(recall->claim.peak_bytes - left_bytes, 0);
    }
    return bytes;
}

/* Until there is room for it and for those before it. More than one stage's worth goes in rounds. */
double space_wait_s(const stager_request_t *request) {
    const stager_t *self = request->recall->title->stager;
    double reserved_bytes = space_reserved_bytes(self), last_s = self->now_s;
    double short_bytes = reserved_bytes - (double)space_stage_bytes(self);
    const stager_request_t *other;
    TAILQ_FOREACH (other, &self->waiting, waiting) {
        if (other->state == REQUEST_QUEUED && (other == request || !other->prefetch))
            short_bytes += other->short_bytes;
        if (other == request)
            break;
    }
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link)
        last_s = recall->claim.peak_bytes ? fmax(last_s, emptied_s(recall)) : last_s;
    if (short_bytes >= reserved_bytes)
        return reserved_bytes > 0 ? (last_s - self->now_s) * short_bytes / reserved_bytes : -1;
    double first_s = self->now_s;
    for (int i = 0; i < BISECTIONS; i++) {
        double middle_s = (first_s + last_s) / 2;
        *(released_bytes_by(self, middle_s) < short_bytes ? &first_s : &last_s) = middle_s;
    }
    return last_s - self->now_s;
}

bool space_make_room(stager_t *self, uint64_t bytes) {
    while (self->head_bytes + self->staged_bytes + self->reading_bytes + bytes > self->settings.disk_bytes) {
        heap_node_t *oldest = heap_first(&self->idle);
        if (!oldest)
            return false;
        title_drop_staged(CONTAINER_OF(oldest, stager_title_t, idle), EVERY_BLOCK);
    }
    return true;
}

/* An admitted viewer has no room: another has paused on space that was counted on, or viewers who were
 * playing before a restart have come back. The largest recall loses its enforced duration or its trail
 * or, if that is not enough and time is short, what it has read far ahead. */
void space_squeeze(stager_t *self, bool urgent) {
    recall_t *largest = NULL, *recall;
    TAILQ_FOREACH (recall, &self->recalls, link) {
        if (recall->title->hot || !recall->title->staged_bytes || recall->windowed ||
            (recall->trailing && !urgent))
            continue;
        if (!largest || recall->trailing < largest->trailing ||
            (recall->trailing == largest->trailing &&
             recall->title->staged_bytes > largest->title->staged_bytes))
            largest = recall;
    }
    if (!largest)
        return;
    largest->expires_s = -INFINITY;
    largest->windowed = largest->trailing;
    largest->trailing = self->changed = true;
}
