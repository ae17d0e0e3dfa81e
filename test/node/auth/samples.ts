import type { Statement } from '../../../node/influxql/statements.ts';

/** Each user's password is its name. The admin is `admin`. */
export const GRANTS = {
  reader: { db: 'read' },
  writer: { db: 'write' },
  owner: { db: 'all' },
  copier: { db: 'read', other: 'write' },
  stranger: { other: 'all' },
} as const;

export type Grantee = keyof typeof GRANTS;

export const GRANTEES = Object.keys(GRANTS) as Grantee[];
export const READERS: readonly Grantee[] = ['reader', 'owner', 'copier'];
export const WRITERS: readonly Grantee[] = ['writer', 'owner'];

const CONTINUOUS = 'CREATE CONTINUOUS QUERY q ON db BEGIN SELECT max(v)';

/** Statements, sent with `db=db`, and who may run each besides the admin. None changes what another needs. */
export const SAMPLES: Readonly<Record<Statement['kind'], Readonly<Record<string, readonly Grantee[]>>>> = {
  select: {
    'SELECT v FROM m': READERS,
    'SELECT v FROM other..m': ['stranger'],
    'SELECT v FROM other.autogen./.*/': ['stranger'],
    'SELECT v FROM m, other..m': [],
    'SELECT v FROM (SELECT v FROM m)': READERS,
    'SELECT v FROM (SELECT v FROM (SELECT v FROM other..m))': ['stranger'],
    'SELECT v FROM m, (SELECT v FROM other..m)': [],
    'SELECT v INTO copy FROM m': ['owner'],
    'SELECT v INTO other..copy FROM m': ['copier'],
    'SELECT v INTO other.autogen.:MEASUREMENT FROM /none/': ['copier'],
    'SELECT v INTO copy FROM other..m': [],
  },
  explain: {
    'EXPLAIN SELECT v FROM m': READERS,
    'EXPLAIN ANALYZE SELECT v FROM (SELECT v FROM other..m)': ['stranger'],
    'EXPLAIN ANALYZE SELECT v INTO copy FROM m': ['owner'],
  },
  createDatabase: { 'CREATE DATABASE db': [] },
  dropDatabase: { 'DROP DATABASE absent': [] },
  showDatabases: { 'SHOW DATABASES': GRANTEES },
  createPolicy: { 'CREATE RETENTION POLICY week ON db DURATION 1w REPLICATION 1': [] },
  alterPolicy: { 'ALTER RETENTION POLICY week ON db DURATION 2w': [] },
  dropPolicy: {
    'DROP RETENTION POLICY absent ON db': WRITERS,
    'DROP RETENTION POLICY absent ON other': ['copier', 'stranger'],
  },
  showPolicies: { 'SHOW RETENTION POLICIES': READERS, 'SHOW RETENTION POLICIES ON other': ['stranger'] },
  showShards: { 'SHOW SHARDS': [] },
  showShardGroups: { 'SHOW SHARD GROUPS': [] },
  dropShard: { 'DROP SHARD 999': [] },
  createUser: { "CREATE USER guest WITH PASSWORD 'hidden'": [] },
  setPassword: { "SET PASSWORD FOR guest = 'hidden'": [] },
  showUsers: { 'SHOW USERS': [] },
  grant: { 'GRANT READ ON db TO guest': [] },
  revoke: { 'REVOKE READ ON db FROM guest': [] },
  grantAdmin: { 'GRANT ALL PRIVILEGES TO guest': [] },
  revokeAdmin: { 'REVOKE ALL PRIVILEGES FROM guest': [] },
  showGrants: { 'SHOW GRANTS FOR reader': [] },
  dropUser: { 'DROP USER guest': [] },
  createContinuousQuery: {
    [`${CONTINUOUS} INTO copy FROM m GROUP BY time(1h) END`]: ['owner'],
    [`${CONTINUOUS} INTO other..copy FROM m GROUP BY time(1h) END`]: ['copier'],
    [`${CONTINUOUS} INTO copy FROM other..m GROUP BY time(1h) END`]: [],
  },
  dropContinuousQuery: {
    'DROP CONTINUOUS QUERY absent ON db': WRITERS,
    'DROP CONTINUOUS QUERY absent ON other': ['copier', 'stranger'],
  },
  showContinuousQueries: { 'SHOW CONTINUOUS QUERIES': READERS },
  createSubscription: { "CREATE SUBSCRIPTION s ON db.absent DESTINATIONS ALL 'udp://127.0.0.1:9'": [] },
  dropSubscription: { 'DROP SUBSCRIPTION s ON db.absent': [] },
  showSubscriptions: { 'SHOW SUBSCRIPTIONS': [] },
  showMeasurements: {
    'SHOW MEASUREMENTS': READERS,
    'SHOW MEASUREMENTS ON other': ['stranger'],
    'SHOW MEASUREMENTS ON other.*': ['stranger'],
    'SHOW MEASUREMENTS ON *.*': GRANTEES,
  },
  showSeries: {
    'SHOW SERIES': READERS,
    'SHOW SERIES ON other': ['stranger'],
    'SHOW SERIES FROM other..m': ['stranger'],
  },
  showFieldKeys: {
    'SHOW FIELD KEYS': READERS,
    'SHOW FIELD KEYS ON other': ['stranger'],
    'SHOW FIELD KEYS FROM m, other..m': [],
  },
  showTagKeys: { 'SHOW TAG KEYS': READERS, 'SHOW TAG KEYS ON other FROM db..m': ['stranger'] },
  showTagValues: {
    'SHOW TAG VALUES WITH KEY = k': READERS,
    'SHOW TAG VALUES ON other FROM db..m WITH KEY = k': ['stranger'],
  },
  showCardinality: {
    'SHOW SERIES CARDINALITY': READERS,
    'SHOW MEASUREMENT CARDINALITY ON other': ['stranger'],
    'SHOW SERIES EXACT CARDINALITY ON other': ['stranger'],
    'SHOW TAG KEY CARDINALITY FROM other..m': ['stranger'],
    'SHOW TAG VALUES CARDINALITY ON other FROM m WITH KEY = k': ['stranger'],
    'SHOW FIELD KEY CARDINALITY ON other': ['stranger'],
  },
  delete: { 'DELETE FROM absent': WRITERS },
  dropSeries: { 'DROP SERIES FROM absent': WRITERS },
  dropMeasurement: { 'DROP MEASUREMENT absent': [] },
  showQueries: { 'SHOW QUERIES': READERS },
  killQuery: { 'KILL QUERY 999999': [] },
  showStats: { 'SHOW STATS': [] },
  showDiagnostics: { 'SHOW DIAGNOSTICS': [] },
};
