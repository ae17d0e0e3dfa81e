import type { IncomingMessage } from 'node:http';
import fc from 'fast-check';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { readCredentials } from '../../../shared/auth/credentials.ts';
import { AccessError } from '../../../shared/auth/errors.ts';
import { isLoopback } from '../../../shared/auth/exposure.ts';
import { type Access, Gate } from '../../../shared/auth/gate.ts';
import { HashQueue } from '../../../shared/auth/hash-queue.ts';
import { passwordMatches } from '../../../shared/auth/passwords.ts';
import { Recent } from '../../../shared/auth/recent.ts';
import { type AuthSettings, authSettings } from '../../../shared/auth/settings.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import type { Command } from '../../../shared/metadata/commands.ts';
import { EMPTY_STATE } from '../../../shared/metadata/state.ts';
import { testHost } from '../../support/host.ts';
import { basic, bearer, cheapHash } from '../../support/logins.ts';
import { stateAfter, stateWithNodes } from '../../support/metadata.ts';

// The real hashes still run; they are only counted.
vi.mock('../../../shared/auth/passwords.ts', { spy: true });
beforeEach(() => void vi.mocked(passwordMatches).mockClear());

const SECRET = 'shared';
const NEVER = 2 ** 33;

class Door {
  readonly host = testHost();
  state = stateAfter(stateWithNodes(1), {
    kind: 'createUser',
    name: 'ann',
    passwordHash: cheapHash('pä ss:'),
    admin: false,
  });
  private readonly gate: Gate;

  constructor(settings: Partial<AuthSettings> = {}) {
    const all = { ...defaultsOf(authSettings), 'auth-enabled': true, 'shared-secret': SECRET, ...settings };
    this.gate = new Gate(this.host, all, () => this);
  }

  apply(command: Command): void {
    this.state = stateAfter(this.state, command);
  }

  /** The name that is admitted, or the refusal. */
  async knock({ Authorization = '', query = '' }, access: Access = 'user'): Promise<string> {
    const request = { headers: { authorization: Authorization }, socket: {} } as IncomingMessage;
    try {
      return (await this.gate.admit(request, new URLSearchParams(query), access)).name;
    } catch (error) {
      if (error instanceof AccessError) return `${error.status} ${error.message}`;
      throw error;
    }
  }
}

const ANN = basic('ann', 'pä ss:');
const token = (claims: object, secret = SECRET, algorithm?: string): { Authorization: string } =>
  bearer({ username: 'ann', exp: NEVER, ...claims }, secret, algorithm);

test.each([
  [ANN, 'ann'],
  [{ query: 'u=ann&p=p%C3%A4+ss:', ...basic('bob', 'x') }, 'ann'],
  [{ query: 'u=bob', ...ANN }, 'ann'],
  [{ Authorization: Buffer.from('Token ann:pä ss:').toString('latin1') }, 'ann'],
  [token({}), 'ann'],
  [token({}, SECRET, 'HS512'), 'ann'],
  [{}, '401 unable to parse authentication credentials'],
  [{ Authorization: 'Token ann' }, '401 unable to parse authentication credentials'],
  [basic('', 'x'), '401 username required'],
  [basic('ann', ''), '401 authorization failed'],
  [basic('__proto__', 'pä ss:'), '401 authorization failed'],
  [token({}, 'guess'), '401 signature is invalid'],
  [token({}, SECRET, 'none'), '401 unexpected signing method: use HS256, HS384, HS512'],
  [token({ exp: 1 }), '401 Token is expired'],
  [token({ exp: undefined }), '401 token expiration required'],
  [token({ nbf: NEVER - 1 }), '401 Token is not valid yet'],
  [token({ username: 7 }), '401 username in token must be a string'],
  [token({ username: '' }), '401 token must contain a username'],
  [token({ username: 'bob' }), '401 user not found'],
  [{ Authorization: 'Bearer a.b.c' }, expect.stringMatching(/^401 invalid token/)],
])('%j gives %s', async (credentials, expected) => {
  expect(await new Door().knock(credentials)).toEqual(expected);
});

test('any name and password can be sent as Basic', () => {
  const text = fc.string({ unit: 'grapheme' });
  const name = text.filter((each) => !each.includes(':'));
  const roundTrip = (name: string, password: string): void => {
    const read = readCredentials(new URLSearchParams(), basic(name, password).Authorization);
    expect(read).toEqual({ kind: 'password', name, password });
  };
  fc.assert(fc.property(name, text, roundTrip), { seed: 1 });
});

test('an empty shared-secret signs nothing', async () => {
  expect(await new Door({ 'shared-secret': '' }).knock(token({}, ''))).toBe('401 bearer auth disabled');
});

test('a token that has been accepted still expires, and goes with its user', async () => {
  const door = new Door();
  expect(await door.knock(token({}))).toBe('ann');
  vi.spyOn(door.host.clock, 'wallMicros').mockReturnValueOnce(NEVER * 1e6);
  expect(await door.knock(token({}))).toBe('401 Token is expired');
  door.apply({ kind: 'createUser', name: 'bob', passwordHash: '', admin: true });
  door.apply({ kind: 'dropUser', name: 'ann' });
  expect(await door.knock(token({}))).toBe('401 user not found');
});

test('probes need a user only under ping-auth-enabled', async () => {
  const door = new Door({ 'ping-auth-enabled': true });
  expect(await new Door().knock({}, 'probe')).toBe('');
  expect(await door.knock({}, 'probe')).toMatch(/^401/);
  expect(await door.knock(ANN, 'probe')).toBe('ann');
  expect(await door.knock({}, 'public')).toBe('');
});

test('a member without metadata does not take itself for a cluster without users', async () => {
  const door = new Door();
  door.state = EMPTY_STATE;
  expect(await door.knock({})).toMatch(/^503/);
});

describe('the slow hash', () => {
  test('runs once for each distinct attempt, right or wrong, and again once the user has changed', async () => {
    const door = new Door();
    const attempts = [ANN, basic('ann', 'wrong'), basic('bob', 'wrong')];
    for (let round = 0; round < 3; round++)
      await Promise.all([...attempts, ...attempts].map((each) => door.knock(each)));
    expect(passwordMatches).toHaveBeenCalledTimes(3);
    door.apply({ kind: 'setAdmin', name: 'ann', admin: true });
    expect(await door.knock(ANN, 'admin')).toBe('ann');
    expect(passwordMatches).toHaveBeenCalledTimes(4);
  });

  test('does not admit a password that was replaced while it ran', async () => {
    const door = new Door();
    vi.mocked(passwordMatches).mockImplementationOnce((password, hash) => {
      door.apply({ kind: 'setPassword', name: 'ann', passwordHash: cheapHash('new') });
      return passwordMatches(password, hash);
    });
    expect(await door.knock(ANN)).toBe('401 authorization failed');
  });

  test('is shared out among clients in turn, and refuses a client that has too many waiting', async () => {
    const queue = new HashQueue();
    const order: string[] = [];
    const submit = (client: string): Promise<unknown> =>
      queue.run(client, async () => order.push(client)).catch(String);
    const outcomes = await Promise.all([...Array.from({ length: 130 }, () => submit('many')), submit('one')]);
    expect(order.indexOf('one')).toBe(2);
    expect(outcomes.filter((outcome) => typeof outcome === 'string')).toEqual([
      'AccessError: waiting logins per client limit exceeded: (129/128)',
    ]);
    expect(await submit('many')).toBe(131);
  });
});

test('a cache forgets its oldest entry to make room', () => {
  const recent = new Recent<number>(2);
  for (const [index, key] of ['a', 'b', 'c'].entries()) recent.set(key, index);
  expect(['a', 'b', 'c'].map((key) => recent.get(key))).toEqual([undefined, 1, 2]);
});

test('loopback is told from every other address', () => {
  const local = ['127.0.0.1', '127.8.0.1', '::1', '::ffff:127.0.0.1', 'localhost'];
  expect([...local, undefined, '0.0.0.0', '::', '192.0.2.1', '127.example'].filter(isLoopback)).toEqual(local);
});
