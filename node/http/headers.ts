import type { IncomingMessage } from 'node:http';
import type { Random } from '../../shared/host/random.ts';
import { INFLUXDB_VERSION } from './routes/health.ts';

const CORS_HEADERS: readonly string[] = [
  'Access-Control-Allow-Methods',
  'DELETE, GET, OPTIONS, POST, PUT, PATCH',
  'Access-Control-Allow-Headers',
  'Accept, Accept-Encoding, Authorization, Content-Length, Content-Type, User-Agent, X-CSRF-Token, X-HTTP-Method-Override',
  'Access-Control-Expose-Headers',
  'Date, X-InfluxDB-Version, X-InfluxDB-Build',
];

const MAX_REQUEST_ID_LENGTH = 255;

/** Makes the headers that every reply has. */
export class CommonHeaders {
  private readonly fixed: readonly string[];
  /** A request's id is this and a count, in the shape of a UUID. */
  private readonly idPrefix: string;
  private idsMade = 0;

  constructor(random: Random, version: string, configured: Readonly<Record<string, string>>) {
    this.fixed = Object.entries({
      'X-Influxdb-Build': 'OSS',
      'X-Influxdb-Version': INFLUXDB_VERSION,
      'X-Tidemark-Version': version,
      ...configured,
    }).flat();
    this.idPrefix = random.id().replace(/^(.{8})(.{4})(.{4})(.{4}).*/, '$1-$2-$3-$4-');
  }

  /** Names and values in turn. */
  for({ headers }: IncomingMessage): string[] {
    const given = headers['x-request-id'] ?? headers['request-id'];
    const id = given
      ? String(given).slice(0, MAX_REQUEST_ID_LENGTH)
      : this.idPrefix + (this.idsMade++).toString(16).padStart(12, '0');
    const list = [...this.fixed, 'Request-Id', id, 'X-Request-Id', id];
    if (headers.origin) list.push('Access-Control-Allow-Origin', headers.origin, ...CORS_HEADERS);
    return list;
  }
}
