import { Supervisor } from '../../../../shared/actor/supervisor.ts';
import { attempt } from '../../../../shared/startup-error.ts';
import { MAX_TIME, type Timestamp } from '../../../../shared/time/range.ts';
import type { CollectdSettings } from '../../settings.ts';
import { arrivalClock } from '../arrival.ts';
import { Batcher } from '../batcher.ts';
import type { ListenerContext } from '../context.ts';
import { faultLog } from '../faults.ts';
import { addSample, type Series, SeriesCache, seriesOf } from '../series.ts';
import { DatagramCounts, listenUdp } from '../sockets.ts';
import { readPasswords, readTypesDb, type TypesDb } from './files.ts';
import { PacketError, parsePacket, type Security, type ValueList } from './packet.ts';

const AUTH_FILE_CHECK_MS = 10_000;

export async function listen(context: ListenerContext, settings: CollectdSettings): Promise<string> {
  const { host, teardown } = context;
  const types = await readTypesDb(host.disk, settings.typesdb);
  const security = await followAuthFile(context, settings);
  const batcher = teardown.own(new Batcher(context, settings));
  const receiver = new Receiver(context, batcher, types, settings['parse-multivalue-plugin'] === 'join');
  const { counts } = receiver;
  const options = { address: settings['bind-address'], readBufferBytes: settings['read-buffer'], batcher, counts };
  const bind = await listenUdp(context, options, (packet) => receiver.receive(packet, security));
  teardown.add(host.stats.register('collectd', { bind }, () => ({ ...counts, ...batcher.counts })));
  return bind;
}

/** The file is read again and again, so that users can be added and removed. Only a level above `none` needs it. */
async function followAuthFile({ host, teardown }: ListenerContext, settings: CollectdSettings): Promise<Security> {
  const { 'auth-file': path, 'security-level': level } = settings;
  const security = { level, passwords: new Map<string, string>() };
  const load = async (): Promise<void> => {
    security.passwords = await readPasswords(host.disk, path);
  };
  const reload = (): Promise<void> => load().catch(() => undefined);
  await (level === 'none' ? reload() : attempt(`read auth-file ${path}`, load));
  teardown.own(new Supervisor(host)).repeat('collectd-auth-file', AUTH_FILE_CHECK_MS, reload);
  return security;
}

class Receiver {
  readonly counts = { ...new DatagramCounts(), pointsRx: 0, pointsParseFail: 0, droppedPointsInvalid: 0 };
  private readonly cache = new SeriesCache();
  private readonly now: () => Timestamp;
  private readonly report: (reason: string) => void;

  constructor(
    { host }: ListenerContext,
    private readonly batcher: Batcher,
    private readonly types: TypesDb,
    private readonly joinsValues: boolean,
  ) {
    this.now = arrivalClock(host.clock);
    this.report = faultLog(host, 'collectd');
  }

  receive(packet: Buffer, security: Security): void {
    try {
      for (const list of parsePacket(packet, security)) this.addList(list);
    } catch (error) {
      if (!(error instanceof PacketError)) throw error;
      this.counts.pointsParseFail++;
      this.report(error.message);
    }
  }

  private addList(list: ValueList): void {
    const { plugin, type, values } = list;
    const names = this.types.get(type);
    if (names === undefined) this.drop(`the type "${type}" is not in typesdb`);
    else if (names.length !== values.length)
      this.drop(`the type "${type}" has ${names.length} values in typesdb, not ${values.length}`);
    else if (this.joinsValues) this.addPoint(list, plugin, names, values);
    else
      for (const [index, name] of names.entries()) this.addPoint(list, `${plugin}_${name}`, ['value'], [values[index]]);
  }

  private addPoint(list: ValueList, measurement: string, fields: readonly string[], values: readonly number[]): void {
    const { time = this.now() } = list;
    const series = this.seriesFor(list, measurement, fields);
    if (typeof series === 'string') this.drop(series);
    else if (time > MAX_TIME) this.drop('a time is after the year 2262');
    // A gauge is NaN whenever collectd has no reading, which is not worth a line in the log.
    else if (!values.every(Number.isFinite)) this.counts.droppedPointsInvalid++;
    else {
      this.counts.pointsRx++;
      addSample(this.batcher.builder, series, time, values);
      this.batcher.added(series.key.length);
    }
  }

  private seriesFor(list: ValueList, measurement: string, fields: readonly string[]): Series | string {
    const { host, instance, type, typeInstance } = list;
    return this.cache.get([measurement, host, instance, type, typeInstance].join('\0'), () => {
      const tags = Object.entries({ host, instance, type, type_instance: typeInstance });
      return seriesOf({ measurement, tags: tags.map(([key, value]) => ({ key, value })) }, fields);
    });
  }

  private drop(reason: string): void {
    this.counts.droppedPointsInvalid++;
    this.report(reason);
  }
}
