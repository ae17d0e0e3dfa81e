import { lstatSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from '@msgpack/msgpack';
import { expect, it } from 'vitest';
import { accept, scriptedServer } from '../../client/support.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { exporting, fileOf } from './support.ts';

const ANSWERS: [start: string, columns: string[], row: unknown[]][] = [
  ['SHOW RETENTION', ['name', 'duration', 'shardGroupDuration', 'replicaN'], ['rp', '0s', '1h', 2]],
  ['SHOW FIELD', ['fieldKey', 'fieldType'], ['v', 'float']],
  ['SELECT', ['time', 'v'], [1, 0.5]],
];

/** A server that has one point, and sends these messages with it. */
function serverOfOnePoint(withPoint: readonly object[] = []): Promise<{ url: string }> {
  return scriptedServer((response, { body }) => {
    const query = new URLSearchParams(body).get('q');
    if (query === null) return accept(response);
    const answers = ANSWERS.filter(([start]) => query.startsWith(start));
    const series = answers.map(([, columns, row]) => ({ name: 'm', columns, values: [row] }));
    const messages = query.startsWith('SELECT') ? withPoint : [];
    response.writeHead(200, { 'Content-Type': 'application/x-msgpack' });
    response.end(encode({ results: [{ series, messages }] }));
  });
}

it.each([
  ['warning', false],
  ['info', true],
])('an export whose points come with a message of level %s is whole: %s', async (level, isWhole) => {
  const { url } = await serverOfOnePoint([{ level, text: 'a replica is behind' }]);
  const outcome = await exporting({ url, database: 'db', lponly: true });
  expect(outcome).toMatchObject({ output: 'm v=0.5 1\n', isWhole });
  expect(outcome.errors.includes('a replica is behind')).toBe(!isWhole);
});

it.each(['old', 'new'])('an export to a symbolic link writes the %s file that it leads to', async (age) => {
  const { url } = await serverOfOnePoint();
  const [file, link] = [fileOf('an older export'), join(temporaryDirectory(), 'latest')];
  if (age === 'new') rmSync(file);
  symlinkSync(file, link);
  await exporting({ url, database: 'db', lponly: true, out: link });
  expect([readFileSync(file, 'utf8'), lstatSync(link).isSymbolicLink()]).toEqual(['m v=0.5 1\n', true]);
});
