import { writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { type Config, type Flags, formatConfig, loadConfig } from '../../cli/config.ts';
import { temporaryDirectory } from '../support/host.ts';

async function load(file: string | Uint8Array, environment = {}, flags: Flags = {}): Promise<Config> {
  const path = join(temporaryDirectory(), 'tidemark.toml');
  writeFileSync(path, file);
  return (await loadConfig('serve', { config: path, ...flags }, environment)).config;
}

describe('settings', () => {
  it('default to loopback and to a directory for each role', async () => {
    expect((await loadConfig('coordinator', {}, {})).config).toMatchObject({
      http: { 'bind-address': '127.0.0.1:8091' },
      data: { dir: join(homedir(), '.tidemark/coordinator') },
    });
    expect((await load('')).http['bind-address']).toBe('127.0.0.1:8086');
  });

  it('come from the file, the environment and the flags, each above the last', async () => {
    const file = '[http]\nbind-address = ":1"\nmax-row-limit = 1\nmax-body-size = "1k"';
    const environment = {
      TIDEMARK_HTTP_BIND_ADDRESS: ':2',
      TIDEMARK_HTTP_MAX_ROW_LIMIT: '2',
      TIDEMARK_HTTP_MAX_BODY_SIZE: '',
    };
    expect((await load(file, environment, { http: '[::1]:3' })).http).toMatchObject({
      'bind-address': '[::1]:3',
      'max-row-limit': 2,
      'max-body-size': 1024,
    });
  });

  it('take [coordinator] for [cluster]', async () => {
    const config = await load('[coordinator]\nwrite-timeout = "3s"', { TIDEMARK_COORDINATOR_QUERY_TIMEOUT: '1m' });
    expect(config.cluster).toMatchObject({ 'write-timeout': 3000, 'query-timeout': 60_000 });
  });

  it('repeat a listener, and override one table or all of them', async () => {
    const file = '[[udp]]\ndatabase = "a"\n[[udp]]\ndatabase = "b"\nbatch-size = 7';
    const config = await load(file, {
      TIDEMARK_UDP_1_BATCH_SIZE: '8',
      TIDEMARK_UDP_2_DATABASE: 'c',
      TIDEMARK_UDP_ENABLED: 'true',
      TIDEMARK_UDP_0_ENABLED: 'false',
      TIDEMARK_GRAPHITE_0_TEMPLATES: 'a.* .measurement* dc=1,x=2; measurement*',
    });
    expect(config.udp).toMatchObject([
      { database: 'a', 'batch-size': 5000, enabled: false },
      { database: 'b', 'batch-size': 8, enabled: true },
      { database: 'c', 'batch-size': 5000, enabled: true },
    ]);
    expect(config.graphite).toMatchObject([{ templates: ['a.* .measurement* dc=1,x=2', 'measurement*'] }]);
    expect(await load(formatConfig('serve', config))).toEqual(config);
  });

  it('take NATS servers as a list or as text', async () => {
    const urls = ['nats://a:4222', 'nats://b'];
    expect((await load('[nats]\nurls = ["nats://a:4222", "b"]')).nats.urls).toEqual(urls);
    expect((await load('', {}, { nats: 'a:4222, nats://b' })).nats.urls).toEqual(urls);
  });

  it('leave alone the variables of Kubernetes and of other programs', async () => {
    const environment = {
      TIDEMARK_NATS_SERVICE_HOST: '10.0.0.1',
      TIDEMARK_COORDINATOR_PORT_8091_TCP: 'tcp://x',
      TIDEMARK_BACKUP_BUCKET: 'b',
    };
    expect((await loadConfig('node', {}, environment)).strays).toEqual(['TIDEMARK_BACKUP_BUCKET']);
  });

  const text = '[meta]\r\nzone = "Zürich"\r\n';
  it.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['carriage returns alone', Buffer.from(text.replaceAll('\n', ''))],
  ])('are read from a file with %s', async (_name, bytes) => {
    expect((await load(bytes)).meta.zone).toBe('Zürich');
  });
});

describe('a mistake', () => {
  it.each<[string | Uint8Array, string]>([
    ['[http]\nmax-body-sise = 1', 'unknown setting max-body-sise in [http] (did you mean max-body-size?)'],
    ['[data]\nmax-body-size = 1', 'unknown setting max-body-size in [data] (it belongs in [http])'],
    ['bind-address = ":1"', 'unknown setting bind-address outside any section (it belongs in [http])'],
    ['[htpp]', 'unknown section [htpp] (did you mean [http]?)'],
    ['[constructor]\nname = 1', 'unknown section [constructor]'],
    ['[[udp]]\nbatch-sise = 1', 'unknown setting batch-sise in [[udp]] (did you mean batch-size?)'],
    ['[[graphite]]\ntemplates = ["host.field"]', 'templates.0: no measurement in template "host.field"'],
    ['[[http]]', 'http is a section'],
    ['[http]\nmax-row-limit = "many"', '[http] max-row-limit: expected a whole number of at least 0, found "many"'],
    ['[http]\nbind-address = 8086', 'expected HOST:PORT such as "127.0.0.1:8086", found 8086'],
    ['[http]\nbind-address = ":99999"', 'expected HOST:PORT'],
    ['[cluster]\nwrite-timeout = 10', 'expected a duration such as "10s", found 10'],
    ['[cluster]\nwrite-timeout = "1s"\n[coordinator]\nwrite-timeout = "2s"', 'write-timeout is set twice'],
    ['[http]\n\nmax-body-size = 25m', 'tidemark.toml: line 3, column'],
    [Buffer.from('[meta]\nzone = "Zürich"', 'latin1'), 'line 2 is not UTF-8'],
    ['[http]\nmax-row-limit =\u00a01', 'non-breaking'],
    [Buffer.from('[meta]', 'utf16le'), 'save the file as UTF-8'],
  ])('in the file is named: %j', async (file, message) => {
    await expect(load(file)).rejects.toThrow(message);
  });

  it.each([
    ['TIDEMARK_HTTP_NONSENSE', 'unknown setting TIDEMARK_HTTP_NONSENSE in the environment'],
    ['TIDEMARK_HTPP_MAX_ROW_LIMIT', '(did you mean TIDEMARK_HTTP_MAX_ROW_LIMIT?)'],
    ['TIDEMARK_RETENTION_ENABLED', 'TIDEMARK_RETENTION_ENABLED: expected true or false, found "x"'],
  ])('in the environment is named: %s', async (name, message) => {
    await expect(load('', { [name]: 'x' })).rejects.toThrow(message);
  });

  it.each(['urls = "http://ann:hunter2@host"', 'urls = nats://ann:hunter2@host'])(
    'beside a password does not repeat it',
    async (line) => {
      await expect(load(`[nats]\n${line}`)).rejects.toThrow(/^(?!.*hunter2).*tidemark\.toml.*$/s);
    },
  );
});

describe('printed settings', () => {
  it('read back the same', async () => {
    const config = await load(`
      http = { max-body-size = 1025, drain-timeout = "1m1.5s", headers = { X-Note = 'a "b" \\' } }
      meta = { zone = "a\\nb" }
      nats = { urls = "a,b" }`);
    expect(await load(formatConfig('serve', config))).toEqual(config);
  });

  it('hide credentials', async () => {
    const config = await load('', {}, { nats: 'nats://ann:hunt@er2@a:1,secret@b' });
    expect(formatConfig('serve', config)).toContain('urls = ["nats://***@a:1", "nats://***@b"]');
  });

  it('are all described, and all in the manual with their defaults', async () => {
    const printed = formatConfig('serve', await load('')).replace(homedir(), '~');
    expect(printed).not.toContain('# undefined');
    await expect(printed, 'to update: npx vitest run test/cli/config -u').toMatchFileSnapshot(
      '../../docs/defaults.toml',
    );
  });
});
