/** Every route and kind of statement that a data node has, as nobody, as each grantee and as an admin. */
import { expect, test } from 'vitest';
import { STATEMENT_RULES } from '../../../node/auth/statements.ts';
import { ASSET_HANDLERS } from '../../../node/http/console/assets.ts';
import { ROUTES } from '../../../node/http/router.ts';
import { parseQuery } from '../../../node/influxql/parser.ts';
import type { Call } from '../../compat/harness/client.ts';
import { GRANTEES, type Grantee, READERS, SAMPLES, WRITERS } from './samples.ts';
import { startGuarded } from './support.ts';

interface Sample extends Partial<Call> {
  readonly allowed: 'anybody' | readonly Grantee[];
}

const OPEN: Sample = { allowed: 'anybody' };
const QUERY = '?db=db&q=SELECT+v+FROM+m';
const CONSOLE_FILES = [...ASSET_HANDLERS.keys()].flatMap((path) => [`GET ${path}`, `HEAD ${path}`]);
const RANGE = '{"start":"2000-01-01T00:00:00Z","stop":"2001-01-01T00:00:00Z"}';

/** Any other route must refuse all but admins, whatever it declares, except that OPTIONS must give anybody nothing. */
const NOT_ADMIN_ONLY: Readonly<Record<string, Sample>> = {
  'GET /ping': OPEN,
  'HEAD /ping': OPEN,
  'GET /status': OPEN,
  'HEAD /status': OPEN,
  'GET /ready': OPEN,
  'HEAD /ready': OPEN,
  'GET /health': OPEN,
  'HEAD /health': OPEN,
  ...Object.fromEntries(CONSOLE_FILES.map((endpoint) => [endpoint, OPEN])),
  'GET /query': { path: `/query${QUERY}`, allowed: READERS },
  'POST /query': { path: `/query${QUERY}&async=true`, allowed: READERS },
  'GET /query/read-only': { path: `/query/read-only${QUERY}`, allowed: READERS },
  'POST /query/read-only': { path: `/query/read-only${QUERY}`, allowed: READERS },
  'POST /write': { path: '/write?db=db', body: 'm v=2', allowed: WRITERS },
  'POST /api/v1/prom/write': { path: '/api/v1/prom/write?db=db', allowed: WRITERS },
  'POST /api/v1/prom/read': { path: '/api/v1/prom/read?db=db', allowed: READERS },
  'POST /api/v2/write': { path: '/api/v2/write?bucket=db/autogen', body: 'm v=2', allowed: WRITERS },
  'POST /api/v2/delete': { path: '/api/v2/delete?bucket=db', body: RANGE, allowed: WRITERS },
  'POST /api/v2/query': { allowed: GRANTEES },
  'GET /api/v2/buckets': { path: '/api/v2/buckets?name=db/autogen', allowed: READERS },
  'GET /api/v2/buckets/*': { path: '/api/v2/buckets/db%2Fautogen', allowed: READERS },
  'DELETE /api/v2/buckets/*': { path: '/api/v2/buckets/db/absent', allowed: WRITERS },
};

const ENDPOINTS = [...ROUTES].flatMap(([path, route]) => Object.keys(route).map((method) => ({ method, path })));

function verdictOf(status: number, body: unknown): string {
  if (status >= 500) return `failed: ${body}`;
  return status === 401 || (status === 403 && !String(body).includes('Flux')) ? String(status) : 'allowed';
}

function expectedVerdicts(allowed: Sample['allowed']): Record<string, string> {
  const grantees = GRANTEES.map((name) => [name, allowed === 'anybody' || allowed.includes(name) ? 'allowed' : '403']);
  return { '': allowed === 'anybody' ? 'allowed' : '401', ...Object.fromEntries(grantees), admin: 'allowed' };
}

async function verdicts(ask: (name: string) => Promise<[number, unknown]>): Promise<Record<string, string>> {
  const found: Record<string, string> = {};
  for (const name of ['', ...GRANTEES, 'admin']) found[name] = verdictOf(...(await ask(name)));
  return found;
}

test('every route admits exactly those whom it should', async () => {
  const [server] = await startGuarded();
  expect(ENDPOINTS.map(({ method, path }) => `${method} ${path}`)).toEqual(
    expect.arrayContaining(Object.keys(NOT_ADMIN_ONLY)),
  );
  for (const { method, path } of ENDPOINTS) {
    const { allowed, ...request } =
      method === 'OPTIONS' ? OPEN : (NOT_ADMIN_ONLY[`${method} ${path}`] ?? { allowed: [] });
    const found = await verdicts(async (name) => {
      const { status, body } = await server.call(name, { method, path, ...request });
      if (method === 'OPTIONS') expect(body).toHaveLength(0);
      return [status, body];
    });
    expect.soft(found, `${method} ${path}`).toEqual(expectedVerdicts(allowed));
  }
});

test('every kind of statement runs for exactly those whom it should', async () => {
  const [server] = await startGuarded();
  expect(Object.keys(SAMPLES).sort()).toEqual(Object.keys(STATEMENT_RULES).sort());
  for (const [kind, samples] of Object.entries(SAMPLES)) {
    expect(samples).not.toEqual({});
    for (const [text, allowed] of Object.entries(samples)) {
      expect(parseQuery(text)[0].kind).toBe(kind);
      const found = await verdicts(async (name) => {
        const [status, body] = await server.query(name, text);
        // Whoever gets through sees nothing of a database that they may not read.
        if (!['admin', 'stranger'].includes(name)) expect.soft(body, `${name}: ${text}`).not.toContain('in_other');
        if (['writer', 'stranger'].includes(name)) expect.soft(body, `${name}: ${text}`).not.toContain('in_db');
        expect.soft(body, text).not.toContain('hidden');
        return [status, body];
      });
      expect.soft(found, text).toEqual(expectedVerdicts(allowed));
    }
  }
});
