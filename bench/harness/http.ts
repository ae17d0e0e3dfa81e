import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true });

export interface Reply {
  readonly status: number;
  readonly body: Buffer;
}

/** POST with a body, else GET. Much lighter than `fetch`, which matters since the client shares the server's cores. */
export function send(url: string, body?: Uint8Array | string): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { agent, method: body === undefined ? 'GET' : 'POST' }, (response) => {
      const chunks: Buffer[] = [];
      response.on('data', (chunk: Buffer) => chunks.push(chunk));
      response.on('error', reject);
      response.on('end', () => resolve({ status: response.statusCode ?? 0, body: Buffer.concat(chunks) }));
    });
    outgoing.on('error', reject);
    outgoing.end(body);
  });
}

/** The reply's body; any status but a 2xx is an error. */
export async function sendOk(url: string, body?: Uint8Array | string): Promise<Buffer> {
  const reply = await send(url, body);
  if (reply.status >= 300) throw new Error(`${url} answered ${reply.status}: ${reply.body.toString('utf8', 0, 500)}`);
  return reply.body;
}

/** Posts every body from `clients` concurrent clients, which share out the URLs. Returns the seconds taken. */
export async function load(urls: readonly string[], bodies: readonly Uint8Array[], clients: number): Promise<number> {
  const startMs = performance.now();
  let next = 0;
  const client = async (_: unknown, index: number): Promise<void> => {
    while (next < bodies.length) await sendOk(urls[index % urls.length], bodies[next++]);
  };
  await Promise.all(Array.from({ length: clients }, client));
  return (performance.now() - startMs) / 1000;
}

export interface Series {
  readonly tags?: Readonly<Record<string, string>>;
  readonly columns: readonly string[];
  readonly values: readonly (readonly (number | string | null)[])[];
}

export const DATABASE = 'bench';

/** Runs one InfluxQL statement on the benchmark's database. */
export async function influxql(baseUrl: string, statement: string): Promise<readonly Series[]> {
  const body = await sendOk(`${baseUrl}/query?${new URLSearchParams({ db: DATABASE, epoch: 's', q: statement })}`, '');
  const [result] = (JSON.parse(body.toString()) as { results: { error?: string; series?: Series[] }[] }).results;
  if (result.error !== undefined) throw new Error(`${statement}: ${result.error}`);
  return result.series ?? [];
}
