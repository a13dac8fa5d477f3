/* Quantities, addresses and subnets: the words of configuration and flags. */
#include "common/config/quantity.h"
#include "common/config/address.h"
#include "common/config/subnet.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

static void check_address(const char *text) {
    address_t address, again;
    if (!address_parse(text, &address, NULL))
        return;
    char *written = address_format(address.host, address.port);
    assert(address_parse(written, &again, NULL));
    assert(again.port == address.port && strcmp(again.host, address.host) == 0);
    free(written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = fuzz_string(data, size);
    for (quantity_kind_t kind = QUANTITY_NUMBER; kind <= QUANTITY_FRACTION; kind++) {
        double value = -1;
        failure_t why = {""};
        if (quantity_parse(text, kind, &value, &why))
            assert(isfinite(value) && value >= 0 && quantity_format(value, kind).text[0]);
        else
            assert(why.text[0]);
    }
    check_address(text);
    subnet_t subnet;
    if (subnet_parse(text, &subnet, NULL))
        assert(subnet.bits <= 128 && subnet_contains(&subnet, &subnet));
    free(text);
    return 0;
}
