import { bindAddress } from '../../shared/config/address.ts';
import { choice, count, duration, flag, type SettingsOf, size, text, texts } from '../../shared/config/fields.ts';
import { type ConfigOf, repeated } from '../../shared/config/schema.ts';
import { continuousQuerySettings } from '../../shared/continuous-queries/settings.ts';
import { CONSISTENCY_LEVELS } from '../replication/point-writer.ts';
import { faultInTags, faultInTemplate } from './protocols/graphite/template.ts';

const subscriberSettings = {
  enabled: flag(true).describe('Whether writes that this node receives are copied to subscriptions.'),
  'http-timeout': duration('30s').describe('How long an HTTP destination may take over one request. 0 is no limit.'),
  'insecure-skip-verify': flag(false).describe('Accept any certificate from an HTTPS destination.'),
  'ca-certs': text('').describe('A PEM file of the authorities to trust, in place of the usual ones.'),
  'write-concurrency': count(40, 1).describe('The most batches that one subscription sends at once.'),
  'write-buffer-size': count(1000, 1).describe('The most batches that wait for one subscription. More are dropped.'),
  'total-buffer-bytes': size('128m').describe(
    'The memory for waiting batches, shared evenly among subscriptions. 0 is no limit.',
  ),
};

/** What every listener has. */
function listener(database: string, port: number, batchSize: number, batchPending: number, batchTimeout: string) {
  return {
    enabled: flag(false).describe('Whether to listen. There is no authentication.'),
    'bind-address': bindAddress(`127.0.0.1:${port}`).describe(`Where to listen. ":${port}" is every interface.`),
    database: text(database).describe('Where points go. It is created if need be.'),
    'retention-policy': text('').describe("Empty for the database's default policy."),
    'consistency-level': choice(CONSISTENCY_LEVELS, 'one').describe('any, one, quorum or all.'),
    'batch-size': count(batchSize, 1).describe('Points are written once this many have arrived.'),
    'batch-pending': count(batchPending, 1).describe('The most batches that wait to be written.'),
    'batch-timeout': duration(batchTimeout).describe('The longest that a point waits for its batch to fill.'),
  };
}

const readBuffer = size(0).describe("The UDP socket's receive buffer. 0 is the system's default.");

const udpSettings = {
  ...listener('udp', 8089, 5000, 10, '1s'),
  'read-buffer': readBuffer,
  precision: choice(['', 'n', 'ns', 'u', 'ms', 's', 'm', 'h'], '').describe(
    'The unit of timestamps: n (or empty), u, ms, s, m or h.',
  ),
};

const graphiteSettings = {
  ...listener('graphite', 2003, 5000, 10, '1s'),
  protocol: choice(['tcp', 'udp'], 'tcp').describe('tcp or udp.'),
  'udp-read-buffer': readBuffer,
  separator: text('.').describe('What joins the parts of a name that go to one measurement, tag or field.'),
  templates: texts(faultInTemplate).describe(
    'How names become measurements, tags and fields: "[filter] template [tags]".',
  ),
  tags: texts(faultInTags).describe('Tags for points that lack them, each as "key=value".'),
};

const collectdSettings = {
  ...listener('collectd', 25826, 5000, 10, '10s'),
  'read-buffer': readBuffer,
  typesdb: text('/usr/share/collectd/types.db').describe('A types.db file, or a directory of them.'),
  'security-level': choice(['none', 'sign', 'encrypt'], 'none').describe(
    'The least that a packet needs: none, sign or encrypt.',
  ),
  'auth-file': text('/etc/collectd/auth_file').describe('Lines of "user: password", for signed and encrypted packets.'),
  'parse-multivalue-plugin': choice(['split', 'join'], 'split').describe(
    'split gives each value of a type its own measurement, and join its own field.',
  ),
};

const openTsdbSettings = {
  ...listener('opentsdb', 4242, 1000, 5, '1s'),
  'tls-enabled': flag(false).describe('Whether connections use TLS.'),
  certificate: text('/etc/ssl/influxdb.pem').describe('A PEM file with the certificate and its private key.'),
  'log-point-errors': flag(true).describe('Whether malformed points are logged, at most once a minute.'),
};

/** The sections of continuous queries, subscriptions and listeners. */
export const serviceSettings = {
  continuous_queries: continuousQuerySettings,
  subscriber: subscriberSettings,
  udp: repeated(udpSettings),
  graphite: repeated(graphiteSettings),
  collectd: repeated(collectdSettings),
  opentsdb: repeated(openTsdbSettings),
};

export type ServiceSettings = ConfigOf<typeof serviceSettings>;
export type SubscriberSettings = SettingsOf<typeof subscriberSettings>;
export type ListenerSettings = SettingsOf<ReturnType<typeof listener>>;
export type UdpSettings = SettingsOf<typeof udpSettings>;
export type GraphiteSettings = SettingsOf<typeof graphiteSettings>;
export type CollectdSettings = SettingsOf<typeof collectdSettings>;
export type OpenTsdbSettings = SettingsOf<typeof openTsdbSettings>;
