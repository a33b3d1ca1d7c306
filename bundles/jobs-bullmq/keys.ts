import type { Redis } from "ioredis";

/** BullMQ keeps a job at `<prefix>:<lane>:<id>`, right beside these keys of its own. */
const RESERVED = `active completed de delayed events failed id limiter marker meta paused pc prioritized priority repeat
  stalled stalled-check wait waiting-children`.split(/\s+/);

/** No job's id begins with `_`. Ids that are not reserved stay as they are, so hosts of any version agree on them. */
export function keyOf(id: string): string {
  return RESERVED.includes(id) ? `_${id}` : id;
}

/** All keys are freed before any is used, as one job may lie where the list for another belongs. */
const MOVE_JOBS = `
  local base, moved = ARGV[1], {}
  for index = 2, #ARGV do
    local key = base .. ARGV[index]
    if redis.call("TYPE", key).ok == "hash" and redis.call("HEXISTS", key, "data") == 1 then
      if redis.call("RENAMENX", key, base .. "_" .. ARGV[index]) == 1 then
        table.insert(moved, ARGV[index])
      else
        redis.call("DEL", key)
      end
    end
  end
  for _, old in ipairs(moved) do
    local new, finished = "_" .. old, false
    redis.call("LREM", base .. "wait", 0, old)
    redis.call("LREM", base .. "active", 0, old)
    for _, set in ipairs({ "completed", "failed" }) do
      local time = redis.call("ZSCORE", base .. set, old)
      if time then
        redis.call("ZREM", base .. set, old)
        redis.call("ZADD", base .. set, time, new)
        finished = true
      end
    end
    if not finished then
      redis.call("HDEL", base .. new, "processedOn", "finishedOn")
      redis.call("RPUSH", base .. "wait", new)
      redis.call("ZADD", base .. "marker", 0, "0")
    end
  end`;

/** Version 0.1.0 stored jobs at reserved keys too, where some block their whole lane. Moves them to `keyOf(id)`. */
export async function freeReservedKeys(redis: Redis, prefix: string, lane: string): Promise<void> {
  await redis.eval(MOVE_JOBS, 0, `${prefix}:${lane}:`, ...RESERVED);
}
