-- wrk URL -- TITLES TITLE_BYTES RANGE_BYTES: asks for seeded random ranges, and ends with a line of JSON.
local requests, at = {}, 0

function init(arguments)
   local titles, title_bytes, range_bytes = tonumber(arguments[1]), tonumber(arguments[2]), tonumber(arguments[3])
   math.randomseed(8)
   for i = 1, 8192 do
      local first = math.random(0, title_bytes - range_bytes)
      local range = string.format("bytes=%d-%d", first, first + range_bytes - 1)
      requests[i] = wrk.format("GET", string.format("/v/%d.mp4", math.random(0, titles - 1)), {Range = range})
   end
end

function request()
   at = at % #requests + 1
   return requests[at]
end

function done(summary, latency)
   local errors = summary.errors
   print(string.format('{"requests": %d, "bytes": %d, "seconds": %f, "p50_ms": %f, "p99_ms": %f, "errors": %d}',
      summary.requests, summary.bytes, summary.duration / 1e6,
      latency:percentile(50) / 1e3, latency:percentile(99) / 1e3,
      errors.connect + errors.read + errors.write + errors.status))
end
