/** The binary messages of collectd and Prometheus, written independently of the code that reads them. */
import { createCipheriv, createHash, createHmac } from 'node:crypto';
import protobuf from 'protobufjs';
import { compressSync, uncompressSync } from 'snappy';

export function part(type: number, ...body: readonly Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), ...body]);
  bytes.writeUInt16BE(type);
  bytes.writeUInt16BE(bytes.length, 2);
  return bytes;
}

function int64(value: bigint): Buffer {
  return Buffer.from(BigInt64Array.of(value).buffer).reverse();
}

/** From `host/plugin/instance/type/type instance`. A number is a gauge and a bigint a derive. */
export function valueList(identifier: string, seconds: number, values: readonly (number | bigint)[]): Buffer {
  const names = identifier.split('/').map((name, index) => part([0, 2, 3, 4, 5][index], Buffer.from(`${name}\0`)));
  const kinds = Buffer.from([0, values.length, ...values.map((value) => (typeof value === 'number' ? 1 : 2))]);
  const data = values.map((value) =>
    typeof value === 'number' ? Buffer.from(Float64Array.of(value).buffer) : int64(value),
  );
  return Buffer.concat([...names, part(8, int64(BigInt(seconds * 2 ** 30))), part(6, kinds, ...data)]);
}

export function signed(payload: Buffer, user: string, password: string): Buffer {
  const signature = createHmac('sha256', password).update(user).update(payload).digest();
  return Buffer.concat([part(0x200, signature, Buffer.from(user)), payload]);
}

export function encrypted(payload: Buffer, user: string, password: string): Buffer {
  const vector = Buffer.alloc(16, 7);
  const cipher = createCipheriv('aes-256-ofb', createHash('sha256').update(password).digest(), vector);
  const secret = cipher.update(Buffer.concat([createHash('sha1').update(payload).digest(), payload]));
  return part(0x210, Buffer.from([0, user.length]), Buffer.from(user), vector, secret);
}

const { root } = protobuf.parse(`syntax = "proto3";
  message Label { string name = 1; string value = 2; }
  message Sample { double value = 1; int64 time = 2; }
  message Series { repeated Label labels = 1; repeated Sample samples = 2; }
  message SeriesList { repeated Series series = 1; }
  message Matcher { int32 type = 1; string name = 2; string value = 3; }
  message Query { int64 start = 1; int64 end = 2; repeated Matcher matchers = 3; }
  message ReadRequest { repeated Query queries = 1; }
  message ReadResponse { repeated SeriesList results = 1; }`);

/** Labels, and samples as milliseconds and value. */
export type PrometheusSeries = [Record<string, string>, [number, number][]];

export type Matcher = [label: string, operator: string, value: string];

function encode(type: string, message: object): Buffer {
  return compressSync(root.lookupType(type).encode(message).finish());
}

export function writeRequest(list: readonly PrometheusSeries[]): Buffer {
  const series = list.map(([labels, samples]) => ({
    labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
    samples: samples.map(([time, value]) => ({ time, value })),
  }));
  return encode('SeriesList', { series });
}

export function readRequest(start: number, end: number, list: readonly Matcher[], copies = 1): Buffer {
  const matchers = list.map(([name, operator, value]) => ({
    name,
    value,
    type: ['=', '!=', '=~', '!~'].indexOf(operator),
  }));
  return encode('ReadRequest', { queries: Array(copies).fill({ start, end, matchers }) });
}

/** In the order of their labels. */
export function parseReadResponse(body: Buffer): PrometheusSeries[] {
  const type = root.lookupType('ReadResponse');
  const message = type.decode(uncompressSync(body) as Buffer);
  const { results } = type.toObject(message, { longs: Number, defaults: true });
  const list: PrometheusSeries[] = (results[0]?.series ?? []).map(({ labels, samples }) => [
    Object.fromEntries(labels.map(({ name, value }) => [name, value])),
    samples.map(({ time, value }) => [time, value]),
  ]);
  return list.sort((a, b) => (JSON.stringify(a[0]) < JSON.stringify(b[0]) ? -1 : 1));
}
