import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type IStatefulSet, StatefulSet } from 'kubernetes-models/apps/v1/StatefulSet';
import { CronJob, type ICronJob } from 'kubernetes-models/batch/v1/CronJob';
import { type INetworkPolicy, NetworkPolicy } from 'kubernetes-models/networking.k8s.io/v1/NetworkPolicy';
import { type IPodDisruptionBudget, PodDisruptionBudget } from 'kubernetes-models/policy/v1/PodDisruptionBudget';
import { ConfigMap, type IConfigMap } from 'kubernetes-models/v1/ConfigMap';
import { type INamespace, Namespace } from 'kubernetes-models/v1/Namespace';
import { type IPersistentVolumeClaim, PersistentVolumeClaim } from 'kubernetes-models/v1/PersistentVolumeClaim';
import type { IPodTemplateSpec } from 'kubernetes-models/v1/PodTemplateSpec';
import { type ISecret, Secret } from 'kubernetes-models/v1/Secret';
import { type IService, Service } from 'kubernetes-models/v1/Service';
import { parseAllDocuments } from 'yaml';
import { PACKAGE_ROOT } from '../../../cli/package.ts';

const DIRECTORY = join(PACKAGE_ROOT, 'deploy/kubernetes');

export const MODELS = {
  ConfigMap,
  CronJob,
  Namespace,
  NetworkPolicy,
  PersistentVolumeClaim,
  PodDisruptionBudget,
  Secret,
  Service,
  StatefulSet,
};

export type Resource =
  | IConfigMap
  | ICronJob
  | INamespace
  | INetworkPolicy
  | IPersistentVolumeClaim
  | IPodDisruptionBudget
  | ISecret
  | IService
  | IStatefulSet;

type OfKind<Kind> = Extract<Resource, { kind: Kind }>;

/** What a cluster holds once an overlay has been applied and the Secret created. */
export class Manifests {
  readonly resources: readonly Resource[];

  constructor(overlay: string) {
    const texts = [
      execFileSync('kubectl', ['kustomize', join(DIRECTORY, 'overlays', overlay)], { stdio: 'pipe' }),
      execFileSync(join(DIRECTORY, 'credentials.sh')),
    ];
    this.resources = texts.flatMap((text) => parseAllDocuments(String(text)).map((document) => document.toJS()));
  }

  all<Kind extends Resource['kind']>(kind: Kind): OfKind<Kind>[] {
    return this.resources.filter((resource): resource is OfKind<Kind> => resource.kind === kind);
  }

  named<Kind extends Resource['kind']>(kind: Kind, name: string | undefined): OfKind<Kind> {
    return present(
      this.all(kind).find((resource: Resource) => resource.metadata?.name === name),
      `${kind} ${name}`,
    );
  }

  /** The pod of a StatefulSet or a CronJob. */
  template(name: string): IPodTemplateSpec {
    const set = this.all('StatefulSet').find(({ metadata }) => metadata?.name === name);
    return present(set?.spec?.template ?? this.named('CronJob', name).spec?.jobTemplate.spec?.template, 'template');
  }
}

export function selects(selector: Readonly<Record<string, string>> | undefined, pod: IPodTemplateSpec): boolean {
  return Object.entries(present(selector, 'selector')).every(([key, value]) => pod.metadata?.labels?.[key] === value);
}

export function present<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`the manifests have no ${what}`);
  return value;
}
