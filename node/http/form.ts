import type { BodyReader } from './body.ts';
import { HttpError } from './errors.ts';
import type { Exchange } from './exchange.ts';

/**
 * Adds the fields of a POST's form to the exchange's parameters. As in InfluxDB, a URL-encoded field overrides the URL,
 * and the URL overrides a multipart field or file. Bodies of any other type are ignored.
 */
export async function readForm(exchange: Exchange, bodies: BodyReader): Promise<void> {
  const contentType = exchange.request.headers['content-type'] ?? '';
  const type = contentType.split(';', 1)[0].trim().toLowerCase();
  const { parameters } = exchange;
  if (type === 'application/x-www-form-urlencoded') {
    const form = await bodies.read(exchange, (body) => new URLSearchParams(body.toString()));
    for (const name of FIELDS) {
      const value = form.get(name);
      if (value !== null) parameters.set(name, value);
    }
  } else if (type === 'multipart/form-data') {
    const form = await bodies.read(exchange, (body) => parseMultipart(body, contentType));
    for (const name of FIELDS) {
      const value = form.get(name);
      if (value === null || exchange.parameter(name) !== '') continue;
      parameters.set(name, typeof value === 'string' ? value : await value.text());
    }
  }
}

const FIELDS = ['q', 'db', 'rp', 'params', 'epoch', 'time_format', 'chunked', 'chunk_size', 'async'] as const;

async function parseMultipart(body: Buffer, contentType: string): Promise<FormData> {
  // A large body is in shared memory, which `Response` refuses.
  const unshared = Buffer.from(body);
  try {
    return await new Response(unshared, { headers: { 'Content-Type': contentType } }).formData();
  } catch {
    throw new HttpError(400, 'malformed multipart form');
  }
}
