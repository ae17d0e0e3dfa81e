import type { ServerResponse } from 'node:http';
import { describe, expect, it } from 'vitest';
import { type Answer, accept, refuse, type Seen, scriptedServer } from '../../client/support.ts';
import { freePort } from '../../support/ports.ts';
import { linesOf, reportOf, stressing } from './support.ts';

const EMPTY = '{"results":[{"statement_id":0}]}';
const INSERT = 'INSERT a\nm,\nfixed=x,t=[int inc(0) 4]\nv=[int inc(0) 0]\n40 1s\n\n';
const IN_TENS = 'SET BatchSize [10]\nSET WriteConcurrency [1]\n';

function answer(response: ServerResponse, body = EMPTY): void {
  response.writeHead(200, { 'Content-Type': 'application/json' }).end(body);
}

/** The indexes and lists count each route apart. */
async function server(onWrite: Answer = accept, onQuery: Answer = (response) => answer(response)) {
  const writes: Seen[] = [];
  const queries: string[] = [];
  const { url } = await scriptedServer((response, seen) => {
    if (seen.request.url?.startsWith('/ping')) return accept(response);
    if (seen.request.url?.startsWith('/write')) return onWrite(response, seen, writes.push(seen) - 1);
    return onQuery(response, seen, queries.push(new URLSearchParams(seen.body).get('q') ?? '') - 1);
  });
  return { url, writes, queries };
}

describe('a run', () => {
  it('sends every point once, to each address in turn', async () => {
    const [one, two] = [await server(), await server()];
    const addresses = `SET Addresses [${one.url.slice('http://'.length)}|${two.url}]\nSET Database [a&b]\n`;
    const script = `${addresses}SET BatchSize [7]\nSET WriteConcurrency [2]\n${INSERT}QUERY q\nSHOW USERS\nDO 4`;
    const { statements, isComplete } = await reportOf(script, { consistency: 'all' });
    const bodies = [...one.writes, ...two.writes].map(({ body }) => body);
    expect(bodies.join('').trim().split('\n').sort()).toEqual(linesOf(INSERT).sort());
    expect([one.writes, two.writes, one.queries, two.queries].map(({ length }) => length)).toEqual([3, 3, 2, 2]);
    expect(one.writes[0].request.url).toBe('/write?db=a%26b&precision=s&consistency=all');
    expect(isComplete).toBe(true);
    expect(statements).toMatchObject([
      { points: 40, successes: 6, retries: 0, meanRequestBytes: Math.round(bodies.join('').length / 6) },
      { successes: 4, meanResponseBytes: EMPTY.length },
    ]);
  });

  it('shares WriteConcurrency among background statements, and WAITs for them', async () => {
    const held: ServerResponse[] = [];
    let writesAtQuery = 0;
    const { url, writes } = await server(
      (response) => held.push(response) === 2 && held.splice(0).map(accept),
      (response) => {
        writesAtQuery = writes.length;
        answer(response);
      },
    );
    const script = `SET BatchSize [40]\nSET WriteConcurrency [2]\n${`GO ${INSERT}`.repeat(4)}WAIT\nSHOW USERS`;
    expect((await stressing(script, { url })).isComplete).toBe(true);
    expect(writesAtQuery).toBe(4);
    const paced = await reportOf(`${IN_TENS}SET WriteInterval [20ms]\nGO ${INSERT}GO ${INSERT}`, await server());
    expect(paced.seconds).toBeGreaterThan(0.11);
  });

  it('asks only about points that were acknowledged', async () => {
    const { url, queries } = await server((response, _, index) =>
      index === 2 ? accept(response) : refuse(response, 400, 'partial write: field type conflict dropped=10'),
    );
    const query = 'GO QUERY a\nSELECT %f, "%f" FROM %m WHERE %t AND time = %a\nDO 30';
    const { statements, isComplete } = await reportOf(`${IN_TENS}GO ${INSERT}${query}`, { url });
    const possible = Array.from({ length: 10 }, (_, offset) => {
      const index = 20 + offset;
      return `SELECT v, "v" FROM m WHERE t = '${index % 4}' AND time = ${1451606400 + (index >> 2)}000000000`;
    });
    expect(possible).toEqual(expect.arrayContaining(queries));
    expect(new Set(queries).size).toBeGreaterThan(1);
    expect(statements).toMatchObject([{ points: 10, successes: 1, failures: 3, skipped: 0 }, { successes: 30 }]);
    expect(isComplete).toBe(false);
  });

  it('retries a write with the same bytes, and times it from the first attempt', async () => {
    const { url, writes } = await server((response, _, index) =>
      index === 1 ? refuse(response, 503, 'busy') : accept(response),
    );
    const [result] = (await reportOf(IN_TENS + INSERT, { url, retryFor: '1m' })).statements;
    expect(writes[2].body).toBe(writes[1].body);
    expect(result).toMatchObject({ points: 40, successes: 4, retries: 1, failures: 0 });
    expect(result.responseMs?.max).toBeGreaterThan(70);
  });

  it('passes over a node that is down, and stops at once if all are', async () => {
    const [{ url }, dead] = [await server(), `http://127.0.0.1:${await freePort()}`];
    const { statements } = await reportOf(IN_TENS + INSERT, { url: `${dead},${url}` });
    expect(statements).toMatchObject([{ points: 40, retries: 2 }]);
    await expect(stressing(INSERT, { url: dead, retryFor: '1h' })).rejects.toThrow('connection refused');
  });

  it('ends an INSERT that cannot succeed, skips its queries and goes on', async () => {
    const { url, queries } = await server((response) => refuse(response, 404, 'database not found: "stress"'));
    const { output, errors } = await stressing(`${IN_TENS}GO ${INSERT}QUERY a\nSELECT %f\nDO 5\n\nSHOW USERS`, { url });
    expect(errors).toContain(
      'stdin:3: database not found: "stress"\nstdin:9: skipped, because INSERT a wrote no point',
    );
    expect(output).toContain('0 succeeded, 1 failed, 0 retried, 3 skipped');
    expect(output).toContain('Some requests failed or were not made');
    expect(queries).toEqual(['SHOW USERS']);
  });

  it.each([
    ['{"results":[{"error":"no \\"m\\""},{"statement_id":1,"error":"not executed"}]}\n', ['no "m"']],
    [`{"results":[{"series":[${'{},'.repeat(50_000)}{}]},{"error":"late"}]}`, ['late']],
    ['{"results":[{"series":[{"tags":{"error":"a"},"values":[["\\"error\\":\\"b\\"}]}"]]}]}]}', []],
  ])('finds the error in a reply with status 200 (%#)', async (body, errors) => {
    const { url } = await server(accept, (response) => answer(response, body));
    expect((await reportOf('SHOW USERS', { url })).statements).toMatchObject([{ errors, failures: errors.length }]);
  });

  it('keeps passwords out of the report', async () => {
    const { url, queries } = await server();
    const { output } = await stressing("CREATE USER a WITH PASSWORD 'secret'", { url });
    expect(output).toMatch(/^CREATE USER a WITH PASSWORD \[REDACTED\]: [\d.,]+ ms/);
    expect(queries[0]).toContain('secret');
  });

  it('reports on what has run when it is interrupted', async () => {
    const controller = new AbortController();
    const { url } = await server((response, _, index) => (index < 2 ? accept(response) : controller.abort()));
    expect(await reportOf(`${IN_TENS}${INSERT}SHOW USERS`, { url }, controller.signal)).toMatchObject({
      isComplete: false,
      statements: [{ points: 20, failures: 0, skipped: 2 }],
    });
  });
});
