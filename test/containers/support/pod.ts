/** As much of a kubelet as it takes to run one pod of the manifests as a container. */
import type { IContainer } from 'kubernetes-models/v1/Container';
import type { IEnvVar } from 'kubernetes-models/v1/EnvVar';
import type { IPodSpec } from 'kubernetes-models/v1/PodSpec';
import { GenericContainer } from 'testcontainers';
import { type Manifests, present } from '../../deploy/kubernetes/manifests.ts';
import { IMAGE, NATS_STAND_IN } from './docker.ts';

type Environment = Record<string, string>;

export class PodContainer extends GenericContainer {
  /** `binds` are as for `docker run --volume`. */
  constructor(spec: IPodSpec, environment: Environment, binds: string[]) {
    const [{ image = '', command, args, ports = [], resources, securityContext }] = spec.containers;
    super(image.startsWith('tidemark:') ? IMAGE : (NATS_STAND_IN ?? image));
    const { runAsUser, runAsGroup } = present(spec.securityContext, 'securityContext');
    const memoryBytes = parseQuantity(String(resources?.limits?.memory));
    if (command !== undefined) this.withEntrypoint(command.map((word) => expand(word, environment)));
    if (args !== undefined) this.withCommand(args.map((word) => expand(word, environment)));
    this.withEnvironment(environment)
      .withUser(`${runAsUser}:${runAsGroup}`)
      .withExposedPorts(...ports.map(({ containerPort }) => containerPort));
    // Kubernetes runs the manifest's probes, not the image's check.
    this.createOpts.Healthcheck = { Test: ['NONE'] };
    Object.assign(this.hostConfig, {
      Binds: binds,
      Memory: memoryBytes,
      MemorySwap: memoryBytes,
      ReadonlyRootfs: securityContext?.readOnlyRootFilesystem,
      CapDrop: securityContext?.capabilities?.drop,
      SecurityOpt: securityContext?.allowPrivilegeEscalation === false ? ['no-new-privileges'] : [],
    });
  }
}

export function environmentOf(
  manifests: Manifests,
  podName: string,
  { envFrom = [], env = [] }: IContainer,
): Environment {
  const environment: Environment = {};
  const valueFor = ({ name, value, valueFrom: { secretKeyRef, fieldRef } = {} }: IEnvVar): string | undefined => {
    if (secretKeyRef !== undefined) return manifests.named('Secret', secretKeyRef.name).stringData?.[secretKeyRef.key];
    if (fieldRef?.fieldPath === 'metadata.name') return podName;
    if (fieldRef?.fieldPath === "metadata.labels['topology.kubernetes.io/zone']") return `zone-${podName.at(-1)}`;
    return expand(present(value, `usable source for ${name}`), environment);
  };
  for (const { configMapRef } of envFrom) {
    Object.assign(environment, manifests.named('ConfigMap', configMapRef?.name).data);
  }
  for (const variable of env) environment[variable.name] = present(valueFor(variable), `value for ${variable.name}`);
  return environment;
}

export function portOf({ ports }: IContainer, name: string | number | undefined): number {
  return present(
    ports?.find((port) => port.name === name),
    `port ${name}`,
  ).containerPort;
}

function expand(text: string, environment: Environment): string {
  return text.replace(/\$\((\w+)\)/g, (_, name) => present(environment[name], `variable ${name} before its use`));
}

function parseQuantity(text: string): number {
  const [, count, unit] = present(/^(\d+)([MG])i$/.exec(text) ?? undefined, `memory limit in Mi or Gi`);
  return Number(count) * 2 ** (unit === 'M' ? 20 : 30);
}
