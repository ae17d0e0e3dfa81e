import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { IPodSpec } from 'kubernetes-models/v1/PodSpec';
import type { IPodTemplateSpec } from 'kubernetes-models/v1/PodTemplateSpec';
import { type StartedTestContainer, Wait } from 'testcontainers';
import { expect } from 'vitest';
import { Manifests, present, selects } from '../../deploy/kubernetes/manifests.ts';
import type { Client } from '../../support/client.ts';
import { ContainerClient, expectToPass } from './client.ts';
import { patiently } from './cluster.ts';
import { docker, IMAGE, natsConfigToRun, showLastWords, uniqueName } from './docker.ts';
import { environmentOf, PodContainer, portOf } from './pod.ts';

const STARTUP_TIMEOUT_MS = 120_000;

interface Pod {
  readonly name: string;
  /** Its StatefulSet or CronJob. */
  readonly owner: string;
  readonly template: IPodTemplateSpec;
  readonly spec: IPodSpec;
}

/** An overlay's pods as containers on one network, where its Services are names in DNS and its claims are volumes. */
export class Deployment {
  readonly name = uniqueName();
  private readonly manifests: Manifests;
  private readonly directory = mkdtempSync(join(tmpdir(), 'tidemark-pods-'));
  private readonly running = new Map<string, StartedTestContainer>();
  private readonly pods: readonly Pod[];
  private readonly backup: Pod;

  /** `settings` are added to every pod's environment. */
  constructor(
    overlay: string,
    private readonly settings: Readonly<Record<string, string>> = {},
  ) {
    this.manifests = new Manifests(overlay);
    const podOf = (owner: string, name: string): Pod => {
      const template = this.manifests.template(owner);
      return { name, owner, template, spec: present(template.spec, 'pod') };
    };
    this.backup = podOf('tidemark-backup', 'tidemark-backup');
    this.pods = this.manifests
      .all('StatefulSet')
      .flatMap(({ metadata: { name = '' } = {}, spec }) =>
        Array.from({ length: spec?.replicas ?? 1 }, (_, ordinal) => podOf(name, `${name}-${ordinal}`)),
      );
  }

  /** Resolves once every probe of every pod passes. */
  async start(): Promise<void> {
    await docker('network', 'create', this.name);
    await this.provisionVolumes();
    const outcomes = await Promise.allSettled(this.pods.map(({ name }) => this.startPod(name)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    for (const { name } of this.pods) await this.untilProbesPass(name);
  }

  async startPod(name: string): Promise<void> {
    const pod = this.pod(name);
    const [container] = pod.spec.containers;
    const { path = '', port } = present(container.startupProbe?.httpGet, 'startupProbe');
    const probe = Wait.forHttp(path, portOf(container, port), { abortOnContainerExit: true }).withReadTimeout(5000);
    this.running.set(name, await this.containerFor(pod).withWaitStrategy(probe).start());
  }

  async untilProbesPass(name: string): Promise<void> {
    const [container] = this.pod(name).spec.containers;
    for (const probe of [container.readinessProbe, container.livenessProbe]) {
      const { path, port } = present(probe?.httpGet, 'probe');
      await patiently(() => expectToPass(`${this.url(name, port)}${path}`));
    }
  }

  /** As `kubectl delete pod`. Gives the exit status. */
  async deletePod(name: string): Promise<number> {
    const { containers, terminationGracePeriodSeconds } = this.pod(name).spec;
    await docker('exec', this.container(name), ...present(containers[0].lifecycle?.preStop?.exec?.command, 'preStop'));
    await docker('stop', '-t', String(terminationGracePeriodSeconds), this.container(name));
    const status = Number(await docker('wait', this.container(name)));
    await docker('rm', this.container(name));
    return status;
  }

  /** Runs the CronJob's pod to a successful end. */
  async runBackup(): Promise<void> {
    await this.containerFor(this.backup).withWaitStrategy(Wait.forOneShotStartup()).start();
  }

  container(pod: string): string {
    return `${this.name}-${pod}`;
  }

  volume(claim: string): string {
    return `${this.name}-${claim}`;
  }

  anonymous(pod: string): Client {
    return new ContainerClient(this.url(pod, 'http'));
  }

  admin(pod: string): ContainerClient {
    const secret = present(this.manifests.all('Secret')[0].stringData, 'Secret');
    return new ContainerClient(this.url(pod, 'http'), {
      user: secret['admin-user'],
      password: secret['admin-password'],
    });
  }

  showLogs(): Promise<void> {
    return showLastWords(this.pods.map(({ name }) => this.container(name)));
  }

  async dispose(): Promise<void> {
    for (const kind of ['container', 'volume', 'network']) {
      const listing = await docker(
        kind,
        'ls',
        '-q',
        '--filter',
        `name=${this.name}`,
        ...(kind === 'container' ? ['-a'] : []),
      );
      const force = kind === 'container' ? ['--force', '--volumes'] : [];
      if (listing !== '') await docker(kind, 'rm', ...force, ...listing.split('\n'));
    }
    rmSync(this.directory, { recursive: true });
  }

  private pod(name: string): Pod {
    return present(
      this.pods.find((pod) => pod.name === name),
      `pod ${name}`,
    );
  }

  private url(pod: string, port: string | number): string {
    const started = present(this.running.get(pod), `running pod ${pod}`);
    return `http://${started.getHost()}:${started.getMappedPort(portOf(this.pod(pod).spec.containers[0], port))}`;
  }

  private containerFor(pod: Pod): PodContainer {
    const environment = { ...environmentOf(this.manifests, pod.name, pod.spec.containers[0]), ...this.settings };
    const binds = (pod.spec.containers[0].volumeMounts ?? []).map(({ name, mountPath }) => {
      const claim = this.claimOf(pod, name);
      if (claim !== undefined) return `${this.volume(claim)}:${mountPath}:nocopy`;
      return `${this.writeConfigMap(pod, name)}:${mountPath}:ro`;
    });
    return new PodContainer(pod.spec, environment, binds)
      .withName(this.container(pod.name))
      .withHostname(pod.name)
      .withNetworkMode(this.name)
      .withNetworkAliases(pod.name, ...this.serviceNamesOf(pod))
      .withStartupTimeout(STARTUP_TIMEOUT_MS);
  }

  private serviceNamesOf({ name, owner, template, spec }: Pod): string[] {
    const services = this.manifests.all('Service').filter((service) => selects(service.spec?.selector, template));
    return services.flatMap(({ metadata: { name: service = '' } = {}, spec: { ports = [], clusterIP } = {} }) => {
      // A name in DNS cannot map one port to another.
      for (const { port, targetPort } of ports) expect(portOf(spec.containers[0], targetPort), service).toBe(port);
      const governs = clusterIP === 'None' && this.manifests.named('StatefulSet', owner).spec?.serviceName === service;
      return governs ? [service, `${name}.${service}`] : [service];
    });
  }

  /** Undefined if the volume is not a claim. */
  private claimOf({ name, owner, spec }: Pod, volumeName: string): string | undefined {
    const volume = spec.volumes?.find((each) => each.name === volumeName);
    if (volume?.configMap !== undefined) return undefined;
    if (volume !== undefined) {
      return this.manifests.named('PersistentVolumeClaim', volume.persistentVolumeClaim?.claimName).metadata?.name;
    }
    const templates = this.manifests.named('StatefulSet', owner).spec?.volumeClaimTemplates;
    expect(templates?.map(({ metadata }) => metadata?.name)).toContain(volumeName);
    return `${volumeName}-${name}`;
  }

  private writeConfigMap({ name, spec }: Pod, volumeName: string): string {
    const source = spec.volumes?.find((volume) => volume.name === volumeName)?.configMap?.name;
    const directory = join(this.directory, `${name}-${volumeName}`);
    mkdirSync(directory, { recursive: true });
    chmodSync(directory, 0o755);
    for (const [file, text] of Object.entries(this.manifests.named('ConfigMap', source).data ?? {})) {
      writeFileSync(join(directory, file), natsConfigToRun(text));
      chmodSync(join(directory, file), 0o644);
    }
    return directory;
  }

  /** Like a new disk, each belongs to root and has a `lost+found`. Only `fsGroup` lets the pod write to it. */
  private async provisionVolumes(): Promise<void> {
    const volumes = [...this.pods, this.backup].flatMap((pod) =>
      (pod.spec.containers[0].volumeMounts ?? [])
        .flatMap(({ name }) => this.claimOf(pod, name) ?? [])
        .map((claim) => ({ claim, group: pod.spec.securityContext?.fsGroup ?? 0 })),
    );
    const mounts = volumes.flatMap(({ claim }) => ['--volume', `${this.volume(claim)}:/${claim}`]);
    const steps = volumes.map(
      ({ claim, group }) => `mkdir /${claim}/lost+found && chown -R 0:${group} /${claim} && chmod -R 2770 /${claim}`,
    );
    const flags = ['--rm', '--network', 'none', '--user', '0', '--entrypoint', 'sh', ...mounts];
    await docker('run', ...flags, IMAGE, '-c', steps.join(' && '));
  }
}
