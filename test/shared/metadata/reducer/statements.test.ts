import { describe, expect, test } from 'vitest';
import type { Command } from '../../../../shared/metadata/commands.ts';
import { findUser } from '../../../../shared/metadata/lookup.ts';
import { DAY, HOUR, MINUTE, WEEK } from '../../../../shared/time/duration.ts';
import { stateAfter } from '../../../support/metadata.ts';
import { alterPolicy, createDatabase, createPolicy, policyOf, stateWithDatabase } from '../support.ts';

const query = (database: string, text: string): Command => ({
  kind: 'createContinuousQuery',
  database,
  name: 'c',
  query: text,
});
const user = (name: string, passwordHash: string, admin = false): Command => ({
  kind: 'createUser',
  name,
  passwordHash,
  admin,
});
const subscribe = (name: string, url: string, database = 'db', policy = 'autogen'): Command => ({
  kind: 'createSubscription',
  database,
  policy,
  subscription: { name, mode: 'ALL', destinations: [url] },
});
const privilege = (
  kind: 'grant' | 'revoke',
  privilege: 'read' | 'write' | 'all',
  database = 'db',
  user = 'u',
): Command => ({ kind, privilege, database, user });

const base = stateAfter(
  stateWithDatabase(),
  createPolicy('days', { durationNs: 2n * DAY, replication: 3 }),
  user('u', 'x'),
  query('db', 'SELECT mean(v)'),
  subscribe('s', 'udp://localhost:9'),
);

const CONFLICT = 'retention policy conflicts with an existing policy';
const TOO_SHORT = 'retention policy duration must be at least 1h0m0s';
const UNDER_SHARD = 'retention policy duration must be greater than the shard duration';

describe("InfluxDB's refusals", () => {
  test.each<[string, Command, string]>([
    ['a path as a name', createDatabase('../x'), 'invalid name'],
    ['a dot as a name', createDatabase('.'), 'invalid name'],
    ['an empty name', createDatabase(''), 'invalid name'],
    ['a line break in a name', createDatabase('a\nb'), 'invalid name'],
    ['a name of 256 bytes', createDatabase('é'.repeat(128)), 'name too long'],
    ['a bad policy name in WITH', createDatabase('b', { name: '..' }), 'invalid name'],
    ['WITH another duration', createDatabase('db', { durationNs: DAY }), CONFLICT],
    ['WITH another name', createDatabase('db', { name: 'other' }), CONFLICT],
    ['WITH a policy that is not the default', createDatabase('db', { name: 'days' }), CONFLICT],
    ['WITH a short duration', createDatabase('b', { durationNs: 10n * MINUTE }), TOO_SHORT],
    [
      'WITH a long shard duration',
      createDatabase('b', { durationNs: 2n * HOUR, shardDurationNs: 3n * HOUR }),
      UNDER_SHARD,
    ],
    ['a backslash in a policy name', createPolicy('a\\b', {}), 'invalid name'],
    ['no replicas', createPolicy('p', { replication: 0 }), 'replication factor must be greater than 0'],
    [
      'a policy with other settings',
      createPolicy('days', { durationNs: DAY, replication: 3 }),
      'retention policy already exists',
    ],
    [
      'a policy with another write limit',
      createPolicy('autogen', { pastLimitNs: DAY }),
      'retention policy already exists',
    ],
    [
      'a repeated policy as the default',
      createPolicy('days', { durationNs: 2n * DAY, replication: 3 }, true),
      CONFLICT,
    ],
    [
      'a policy on no database',
      { kind: 'createPolicy', database: 'no', name: 'p', settings: {}, makeDefault: false },
      'database not found: no',
    ],
    ['altering no policy', alterPolicy('no', { durationNs: DAY }), 'retention policy not found: no'],
    ['altering to a short duration', alterPolicy('days', { durationNs: MINUTE }), TOO_SHORT],
    ['altering to under the shard duration', alterPolicy('days', { durationNs: 2n * HOUR }), UNDER_SHARD],
    ['altering to a long shard duration', alterPolicy('days', { shardDurationNs: 3n * DAY }), UNDER_SHARD],
    ['a user without a name', user('', 'x'), 'username required'],
    ['a user with another password', user('u', 'y'), 'user already exists'],
    ['a user again as an admin', user('u', 'x', true), 'user already exists'],
    ['dropping no user', { kind: 'dropUser', name: 'no' }, 'user not found'],
    ['a password for no user', { kind: 'setPassword', name: 'no', passwordHash: 'x' }, 'user not found'],
    ['making no user an admin', { kind: 'setAdmin', name: 'no', admin: true }, 'user not found'],
    ['a grant on no database', privilege('grant', 'read', 'no'), 'database not found: no'],
    ['a grant with neither', privilege('grant', 'read', 'no', 'no'), 'user not found'],
    ['a revocation on no database', privilege('revoke', 'read', 'no'), 'database not found: no'],
    ['another continuous query of one name', query('db', 'SELECT mean(w)'), 'continuous query already exists'],
    ['a continuous query on no database', query('no', 'SELECT mean(v)'), 'database not found: no'],
    ['a repeated subscription', subscribe('s', 'udp://localhost:9'), 'subscription already exists'],
    ['a subscription to no policy', subscribe('s', 'udp://localhost:9', 'db', 'no'), 'retention policy not found: no'],
    ['a destination without a port', subscribe('t', 'udp://localhost'), 'invalid subscription URL: udp://localhost'],
    [
      'a destination of another scheme',
      subscribe('t', 'ftp://localhost:1', 'no'),
      'invalid subscription URL: ftp://localhost:1',
    ],
    [
      'dropping no subscription',
      { kind: 'dropSubscription', database: 'db', policy: 'autogen', name: 'no' },
      'subscription not found',
    ],
  ])('%s', (_, command, message) => {
    expect(() => stateAfter(base, command)).toThrow(expect.objectContaining({ message }));
  });
});

describe('what InfluxDB accepts without a change', () => {
  test.each<[string, Command]>([
    ['a database again', createDatabase('db')],
    ['WITH only the name', createDatabase('db', { name: 'autogen' })],
    ['WITH the same settings', createDatabase('db', { durationNs: 0n, replication: 1, shardDurationNs: WEEK })],
    ['a policy again', createPolicy('days', { durationNs: 2n * DAY, replication: 3 })],
    ['a user again', user('u', 'x')],
    ['a continuous query in another case', query('db', 'select MEAN(v)')],
    ['dropping no database', { kind: 'dropDatabase', name: 'no' }],
    ['dropping no policy', { kind: 'dropPolicy', database: 'no', name: 'no' }],
    ['dropping no continuous query', { kind: 'dropContinuousQuery', database: 'db', name: 'no' }],
  ])('%s', (_, command) => {
    const state = stateAfter(base, command);
    expect(state.databases).toBe(base.databases);
    expect(state.users).toBe(base.users);
  });
});

test.each([
  [0n, undefined, WEEK],
  [2n * DAY - 1n, undefined, HOUR],
  [2n * DAY, undefined, DAY],
  [180n * DAY - 1n, 0n, DAY],
  [180n * DAY, undefined, WEEK],
  [2n * HOUR, MINUTE, HOUR],
  [0n, 11n * HOUR, 11n * HOUR],
])('a duration of %d and a shard duration of %s give groups of %d', (durationNs, shardDurationNs, expected) => {
  expect(policyOf(stateWithDatabase(1, { durationNs, shardDurationNs })).shardDurationNs).toBe(expected);
});

test('the default replication is the number of data nodes, from one to three', () => {
  expect([0, 1, 2, 3, 4].map((nodes) => policyOf(stateWithDatabase(nodes)).replication)).toEqual([1, 1, 2, 3, 3]);
});

test('ALTER changes only what it names, and a shard duration of 0 is chosen afresh', () => {
  const longer = stateAfter(base, alterPolicy('days', { durationNs: 400n * DAY, futureLimitNs: HOUR }, true));
  expect(policyOf(longer)).toMatchObject({ name: 'days', shardDurationNs: DAY, replication: 3, futureLimitNs: HOUR });
  expect(policyOf(stateAfter(longer, alterPolicy('days', { shardDurationNs: 0n }))).shardDurationNs).toBe(WEEK);
});

test('a default policy that is dropped and created again is the default again, under a new id', () => {
  const dropped = stateAfter(base, { kind: 'dropPolicy', database: 'db', name: 'autogen' });
  expect(() => policyOf(dropped)).toThrow();
  expect(policyOf(stateAfter(dropped, createPolicy('autogen', {}))).id).toBe(3);
});

test('a name is only text', () => {
  const state = stateAfter(base, createDatabase('__proto__'), createDatabase('a b "c" 数'));
  expect(state.databases.map(({ name }) => name)).toEqual(['db', '__proto__', 'a b "c" 数']);
});

test.each<[Command[], string]>([
  [[privilege('grant', 'read'), privilege('grant', 'write')], 'write'],
  [[privilege('grant', 'all'), privilege('revoke', 'read')], 'write'],
  [[privilege('grant', 'all'), privilege('revoke', 'write')], 'read'],
  [[privilege('grant', 'read'), privilege('revoke', 'write')], 'read'],
  [[privilege('grant', 'read'), privilege('revoke', 'read')], 'none'],
  [[privilege('revoke', 'all')], 'none'],
])('grants and revocations combine as in InfluxDB (%#)', (commands, expected) => {
  expect(findUser(stateAfter(base, ...commands), 'u')?.grants).toEqual([{ database: 'db', privilege: expected }]);
});

test('a database that is dropped and created again inherits nothing', () => {
  const state = stateAfter(base, privilege('grant', 'all'), { kind: 'dropDatabase', name: 'db' }, createDatabase('db'));
  expect(state.users[0].grants).toEqual([]);
  expect(state.databases).toMatchObject([{ id: 2, continuousQueries: [], policies: [{ id: 3, subscriptions: [] }] }]);
});

test('users, continuous queries and subscriptions change and go', () => {
  const changed = stateAfter(
    base,
    { kind: 'setPassword', name: 'u', passwordHash: 'y' },
    { kind: 'setAdmin', name: 'u', admin: true },
    subscribe('t', 'https://user:token@localhost:443/path'),
    { kind: 'dropSubscription', database: 'db', policy: 'autogen', name: 's' },
    { kind: 'dropContinuousQuery', database: 'db', name: 'c' },
  );
  expect(changed.users).toEqual([{ name: 'u', passwordHash: 'y', admin: true, grants: [] }]);
  expect(policyOf(changed).subscriptions.map(({ name }) => name)).toEqual(['t']);
  expect(changed.databases[0].continuousQueries).toEqual([]);
  expect(stateAfter(changed, { kind: 'dropUser', name: 'u' }).users).toEqual([]);
});
