import { unescape as unescapeText } from 'node:querystring';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { type Authenticator, type ConnectionOptions, credsAuthenticator, type TlsOptions } from 'nats';
import type { Disk } from '../../host/disk.ts';
import { readKeyPair, readPem } from '../../http/certificate.ts';
import { attempt, StartupError } from '../../startup-error.ts';
import type { NatsSettings } from './settings.ts';

const DEFAULT_PORT = '4222';

type Login = Pick<ConnectionOptions, 'user' | 'pass' | 'token' | 'authenticator'>;

/** Where the servers are, and how each side proves who it is. */
export interface NatsAccess extends Login {
  /** As `host:port`, so safe to log. */
  readonly servers: string[];
  /** If set, a server that offers no TLS is refused before anything is sent to it. */
  readonly tls: TlsOptions | undefined;
}

/** Throws a `StartupError` for a file that cannot be used, or for settings that contradict each other. */
export async function readAccess(disk: Disk, settings: NatsSettings): Promise<NatsAccess> {
  const urls = settings.urls.map((url) => new URL(url));
  return {
    servers: urls.map(({ hostname, port }) => `${hostname}:${port || DEFAULT_PORT}`),
    tls: await readTls(disk, settings, urls),
    ...(await readLogin(disk, settings, urls)),
  };
}

async function readLogin(disk: Disk, settings: NatsSettings, urls: readonly URL[]): Promise<Login> {
  const { user, password, token, 'credentials-file': path } = settings;
  if ([user, token, path].filter((value) => value !== '').length > 1) {
    throw new StartupError('[nats] takes only one of user, token and credentials-file');
  }
  if ((user === '') !== (password === '')) throw new StartupError('[nats] user and password must be set together');
  if (user !== '') return { user, pass: password };
  if (token !== '') return { token };
  if (path !== '') return { authenticator: await readCredentialsFile(disk, path) };
  const url = urls.find(({ username }) => username !== '');
  if (url === undefined) return {};
  const [name, pass] = [url.username, url.password].map((text) => unescapeText(text));
  return pass === '' ? { token: name } : { user: name, pass };
}

async function readCredentialsFile(disk: Disk, path: string): Promise<Authenticator> {
  const authenticator = credsAuthenticator(await attempt(`read credentials-file ${path}`, () => disk.readFile(path)));
  try {
    authenticator('trial');
  } catch {
    throw new StartupError(`credentials-file ${path} does not hold a NATS user's JWT and seed`);
  }
  return authenticator;
}

/** The client is given paths and reads them for each connection, so renewed files take effect without a restart. */
async function readTls(disk: Disk, settings: NatsSettings, urls: readonly URL[]): Promise<TlsOptions | undefined> {
  const { 'tls-ca': caFile, 'tls-certificate': certFile, 'tls-private-key': keyFile } = settings;
  const hasIdentity = certFile !== '' || keyFile !== '';
  if (caFile === '' && !hasIdentity && urls.every(({ protocol }) => protocol !== 'tls:')) return undefined;
  if (caFile !== '') await readPem(disk, 'tls-ca', caFile);
  if (hasIdentity) await readKeyPair(disk, settings, 'tls-certificate', 'tls-private-key');
  const hosts = urls.map(({ hostname }) => hostname.replace(/^\[|\]$/g, ''));
  const options = { caFile, certFile, keyFile: keyFile || certFile, checkServerIdentity: identityCheck(hosts) };
  return options;
}

/** The client passes on no name for a server that it dials by address, so Node would expect `localhost` of it. */
function identityCheck(hosts: readonly string[]): typeof checkServerIdentity {
  return (name: string, certificate: PeerCertificate) => {
    const faults = (hosts.includes(name) ? [name] : hosts).map((host) => checkServerIdentity(host, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
}
