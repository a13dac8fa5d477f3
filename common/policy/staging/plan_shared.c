/* The order of recalls from a disk with limits. Turning to another title costs nothing, so recalls run
 * side by side while their bitrates fit the library's rate, and the neediest has the next read. */
#include "common/policy/staging/state.h"

/* The rest lets viewers build up a reserve against a title's busier scenes. */
static const double usable_share = 0.9;

typedef struct {
    double bytes_per_s, missing_bytes;
    unsigned running, waiting;
} load_t;

static void run(recall_t *recall, load_t *load) {
    double now_s = recall->title->stager->now_s;
    recall->started = true;
    recall->turn = (turn_t){now_s, now_s, now_s + recall->read_s};
    load->bytes_per_s += fmin(title_bytes_per_s(recall->title->title), timing_of(recall->title)->bytes_per_s);
    load->missing_bytes += (double)bytes_in(recall->title, &recall->missing);
    load->running++;
}

static void run_or_queue(recall_t *recall, load_t *load) {
    const library_timing_t *timing = timing_of(recall->title);
    double capacity = timing->drives * timing->bytes_per_s;
    bool fits = load->bytes_per_s + title_bytes_per_s(recall->title->title) <= usable_share * capacity;
    if (!load->waiting && (fits || load->running < timing->drives)) {
        run(recall, load);
        return;
    }
    double start_s =
        recall->title->stager->now_s + ++load->waiting * load->missing_bytes / load->running / capacity;
    recall->turn = (turn_t){start_s, start_s, start_s + recall->read_s};
}

void plan_shared(shelf_t *shelf) {
    load_t load = {0};
    recall_t *recall;
    TAILQ_FOREACH (recall, &shelf->stager->recalls, link) {
        if (recall->title->shelf != shelf)
            continue;
        if (recall->missing.count && !drives_in_service(shelf))
            title_give_up(recall->title);
        if (recall->missing.count && (recall->firm || recall->started))
            run(recall, &load);
        else
            plan_withdraw(recall);
    }
    TAILQ_FOREACH (recall, &shelf->stager->recalls, link)
        if (recall->title->shelf == shelf && recall->missing.count && !recall->started)
            run_or_queue(recall, &load);
}

recall_t *plan_shared_next(shelf_t *shelf) {
    recall_t *neediest = NULL, *recall;
    double least_s = INFINITY, need_s;
    TAILQ_FOREACH (recall, &shelf->stager->recalls, link) {
        if (recall->title->shelf != shelf || !recall->started || recall->title->reading)
            continue;
        recall_next_block(recall, &need_s);
        if (!neediest || need_s < least_s) {
            neediest = recall;
            least_s = need_s;
        }
    }
    return neediest;
}
