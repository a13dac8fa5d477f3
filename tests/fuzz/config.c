/* The cluster file, from its encoding to the checks between nodes. */
#include "common/base/text.h"
#include "common/config/sections.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char path[] = "/nonexistent/cluster.yaml";
    failure_t why;
    config_t *config = config_parse(data, size, path, &why);
    if (!config) {
        assert(string_starts_with(why.text, path));
        return 0;
    }
    assert(config->shared_json);
    for (size_t i = 0; i < config_node_count(config); i++) {
        const node_config_t *node = config_node_at(config, i);
        assert(config_find_node(config, node->name) == node && node->listen && node->http && node->url);
        assert(config_can_reload(config, config, node->name, NULL));
    }
    json_decref(keys_describe(&cluster_section, config));
    config_free(&config);
    return 0;
}
