import { MILLISECOND } from '../shared/time/duration.ts';
import { type Call, MSGPACK, type Reply } from './endpoint.ts';
import { ConnectionError, QueryError, TidemarkError } from './errors.ts';
import { MsgpackDecoder } from './msgpack.ts';
import type { ClientOptions, Parameter, QueryOptions } from './options.ts';
import type { Series, Value } from './series.ts';

type Members = ReadonlyMap<string, unknown>;

export function queryCall(text: string, options: QueryOptions): Call {
  const { database, retentionPolicy, params, chunkSize, signal } = options;
  const form = new URLSearchParams({ q: text });
  if (params !== undefined) {
    const members = Object.entries(params).map(([name, value]) => `${JSON.stringify(name)}:${toJson(name, value)}`);
    form.set('params', `{${members.join(',')}}`);
  }
  return {
    method: 'POST',
    path: '/query',
    parameters: { db: database, rp: retentionPolicy, epoch: 'ns', chunked: 'true', chunk_size: chunkSize?.toString() },
    headers: { Accept: MSGPACK, 'Content-Type': 'application/x-www-form-urlencoded' },
    body: form.toString(),
    isRepeatable: isReadOnly(text),
    signal,
  };
}

/** Throws if a statement failed, or if the reply stops short. */
export async function* readSeries(
  { url, headers, body }: Reply,
  { isRepeatable }: Call,
  onWarning: ClientOptions['onWarning'],
): AsyncGenerator<Series> {
  const decoder = new MsgpackDecoder();
  let goesOn = false;
  for await (const chunk of body) {
    if (headers['content-type'] !== MSGPACK) {
      throw new TidemarkError(`${url} answered a query with ${headers['content-type']}, not MessagePack`, false);
    }
    for (const document of decoder.push(chunk) as Members[]) {
      for (const result of (document.get('results') ?? [document]) as Members[]) {
        for (const message of (result.get('messages') ?? []) as Members[]) {
          if (message.get('level') === 'warning') onWarning?.(String(message.get('text')));
        }
        if (result.has('error')) throw new QueryError(String(result.get('error')));
        goesOn = result.get('partial') === true;
        for (const series of (result.get('series') ?? []) as Members[]) yield toSeries(series, result);
      }
    }
  }
  if (goesOn || !decoder.isBetweenDocuments) throw new ConnectionError(`${url} cut its answer short`, isRepeatable);
}

function toSeries(series: Members, result: Members): Series {
  return {
    statement: Number(result.get('statement_id') ?? 0),
    name: String(series.get('name') ?? ''),
    tags: Object.fromEntries((series.get('tags') ?? []) as Iterable<[string, string]>),
    columns: series.get('columns') as string[],
    values: (series.get('values') ?? []) as Value[][],
    isPartial: series.get('partial') === true,
  };
}

/** Errs towards false: a DELETE that ran twice would take the points written in between. */
function isReadOnly(text: string): boolean {
  const code =
    text.includes('/') || text.includes('--') ? text : text.replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, '""');
  return !/\binto\b/i.test(code) && code.split(';').every((part) => /^\s*((select|show|explain)\b|$)/i.test(part));
}

function toJson(name: string, value: Parameter): string {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Date) return String(BigInt(value.getTime()) * MILLISECOND);
  if (typeof value !== 'number') return JSON.stringify(value);
  if (!Number.isFinite(value)) throw new TypeError(`the parameter ${name} is ${value}`);
  // The server takes a number for a float only if it has a point. A whole one is an integer, as LIMIT needs.
  return Number.isSafeInteger(value) ? String(value) : value.toExponential(16);
}
