/** The reserved words of InfluxDB 1.8. Later ones (FUTURE, PAST, VERBOSE) are recognised by place and stay usable. */
// biome-ignore format: a word list
const KEYWORDS = [
  'ALL', 'ALTER', 'ANALYZE', 'AND', 'ANY', 'AS', 'ASC', 'BEGIN', 'BY', 'CARDINALITY', 'CONTINUOUS', 'CREATE',
  'DATABASE', 'DATABASES', 'DEFAULT', 'DELETE', 'DESC', 'DESTINATIONS', 'DIAGNOSTICS', 'DISTINCT', 'DROP', 'DURATION',
  'END', 'EVERY', 'EXACT', 'EXPLAIN', 'FALSE', 'FIELD', 'FOR', 'FROM', 'GRANT', 'GRANTS', 'GROUP', 'GROUPS', 'IN',
  'INF', 'INSERT', 'INTO', 'KEY', 'KEYS', 'KILL', 'LIMIT', 'MEASUREMENT', 'MEASUREMENTS', 'NAME', 'OFFSET', 'ON', 'OR',
  'ORDER', 'PASSWORD', 'POLICIES', 'POLICY', 'PRIVILEGES', 'QUERIES', 'QUERY', 'READ', 'REPLICATION', 'RESAMPLE',
  'RETENTION', 'REVOKE', 'SELECT', 'SERIES', 'SET', 'SHARD', 'SHARDS', 'SHOW', 'SLIMIT', 'SOFFSET', 'STATS',
  'SUBSCRIPTION', 'SUBSCRIPTIONS', 'TAG', 'TO', 'TRUE', 'USER', 'USERS', 'VALUES', 'WHERE', 'WITH', 'WRITE',
] as const;

export type Keyword = (typeof KEYWORDS)[number];

const BY_LOWER_CASE: ReadonlyMap<string, Keyword> = new Map(KEYWORDS.map((word) => [word.toLowerCase(), word]));

export function keywordOf(word: string): Keyword | undefined {
  return BY_LOWER_CASE.get(word.toLowerCase());
}
