import { encode } from '@msgpack/msgpack';
import { expect, it } from 'vitest';
import { accept, scriptedServer } from '../../client/support.ts';
import { exporting } from './support.ts';

const ANSWERS: [start: string, columns: string[], row: unknown[]][] = [
  ['SHOW RETENTION', ['name', 'duration', 'shardGroupDuration', 'replicaN'], ['rp', '0s', '1h', 2]],
  ['SHOW FIELD', ['fieldKey', 'fieldType'], ['v', 'float']],
  ['SELECT', ['time', 'v'], [1, 0.5]],
];

it.each([
  ['warning', false],
  ['info', true],
])('an export whose points come with a message of level %s is whole: %s', async (level, isWhole) => {
  const { url } = await scriptedServer((response, { body }) => {
    const query = new URLSearchParams(body).get('q');
    if (query === null) return accept(response);
    const answers = ANSWERS.filter(([start]) => query.startsWith(start));
    const series = answers.map(([, columns, row]) => ({ name: 'm', columns, values: [row] }));
    const messages = query.startsWith('SELECT') ? [{ level, text: 'a replica is behind' }] : [];
    response.writeHead(200, { 'Content-Type': 'application/x-msgpack' });
    response.end(encode({ results: [{ series, messages }] }));
  });
  const outcome = await exporting({ url, database: 'db', lponly: true });
  expect(outcome).toMatchObject({ output: 'm v=0.5 1\n', isWhole });
  expect(outcome.errors.includes('a replica is behind')).toBe(!isWhole);
});
