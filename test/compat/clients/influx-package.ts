import { FieldType, InfluxDB, toNanoDate } from 'influx';
import { expect } from 'vitest';

/** Creates a database, writes and reads with the `influx` npm client, which takes turns among `urls`. */
export async function useInfluxPackage(urls: readonly string[]): Promise<void> {
  const client = new InfluxDB({
    database: 'npm',
    hosts: urls.map((url) => ({ host: '127.0.0.1', port: Number(new URL(url).port) })),
    schema: [{ measurement: 'visits', tags: ['path'], fields: { ms: FieldType.FLOAT, size: FieldType.INTEGER } }],
  });
  await client.createDatabase('npm');
  expect(await client.getDatabaseNames()).toContain('npm');
  await client.writeMeasurement('visits', [
    { tags: { path: '/a b' }, fields: { ms: 1.5, size: 10 }, timestamp: toNanoDate('1700000000123456789') },
    { tags: { path: '/c' }, fields: { ms: 2.5, size: 30 }, timestamp: toNanoDate('1700000001000000000') },
  ]);
  await expect
    .poll(async () => [...(await client.query('SELECT sum(size) FROM visits GROUP BY path'))], { timeout: 10_000 })
    .toMatchObject([
      { path: '/a b', sum: 10 },
      { path: '/c', sum: 30 },
    ]);
  const [row] = await client.query<{ ms: number }>('SELECT ms FROM visits WHERE path = $path', {
    placeholders: { path: '/a b' },
  });
  expect([row.time.toNanoISOString(), row.ms]).toEqual(['2023-11-14T22:13:20.123456789Z', 1.5]);
  expect(await client.getMeasurements()).toEqual(['visits']);
  expect(await client.getSeries()).toEqual(['visits,path=/a\\ b', 'visits,path=/c']);
  expect((await client.ping(5000)).map(({ online }) => online)).toEqual(urls.map(() => true));
  await expect(client.query('SELECT nonesuch(ms) FROM visits')).rejects.toThrow('undefined function nonesuch()');
}
