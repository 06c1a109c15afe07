// Each script touches one subject, whose keys share a hash tag, so it also runs in a Cluster.
const NOW = `local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

// pcall, because a key of another type is damage to be replaced, not an outage.
const IF_OWNER = `if redis.pcall('GET', KEYS[1]) ~= ARGV[1] then return 0 end`;

/** No lease is longer, so a key that would outlive this is damage. */
export const LONGEST_LEASE_MS = 300_000;

export const SCRIPTS = {
  /** KEYS: entries. Returns the time, then each value: nil if absent, '' if not a string. */
  read: `${NOW}
local found = { now }
for index, key in ipairs(KEYS) do
  local value = redis.pcall('GET', key)
  found[index + 1] = type(value) == 'table' and '' or value
end
return found`,

  /** KEYS: lease. ARGV: owner, ttl. Returns the time, or 0 if it is taken. */
  acquire: `${NOW}
local left = redis.call('PTTL', KEYS[1])
if left >= 0 and left <= ${LONGEST_LEASE_MS} then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return now`,

  /** KEYS: lease. ARGV: owner, ttl. */
  extend: `${IF_OWNER}
return redis.call('PEXPIRE', KEYS[1], ARGV[2])`,

  /** KEYS: lease, entries. ARGV: owner, then each entry's value and time of expiry. */
  write: `${IF_OWNER}
for index = 2, #KEYS do
  redis.call('SET', KEYS[index], ARGV[index * 2 - 2], 'PXAT', ARGV[index * 2 - 1])
end
return 1`,

  /** KEYS: lease. ARGV: owner. */
  release: `${IF_OWNER}
return redis.call('DEL', KEYS[1])`,

  /** KEYS: mark. ARGV: text, ttl. */
  mark: `return redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])`,

  /** KEYS: those to remove. */
  erase: `return redis.call('DEL', unpack(KEYS))`,

  /** KEYS: marker. ARGV: a new marker. A write, so it fails when Redis is full or read-only. */
  probe: `${NOW}
local marker = redis.pcall('GET', KEYS[1])
if type(marker) ~= 'string' then marker = ARGV[1] end
redis.call('SET', KEYS[1], marker, 'PX', 60000)
return { now, marker }`,
};

export type ScriptName = keyof typeof SCRIPTS;
