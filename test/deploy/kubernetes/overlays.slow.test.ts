import { describe, expect, it } from 'vitest';
import { Manifests, MODELS, present, type Resource, selects } from './manifests.ts';

const SETS = ['tidemark-nats', 'tidemark-coordinator', 'tidemark-node'];
const WORKLOADS = [...SETS, 'tidemark-backup'];

/** Throws if it breaks its schema. The schemas allow unknown fields, so those are found by their never being read. */
function validate(resource: Resource): void {
  const unread = new Set<string>();
  const watch = (value: unknown, path: string): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const children = Object.entries(value).map(([key, child]) => {
      unread.add(`${path}.${key}`);
      return [key, watch(child, `${path}.${key}`)];
    });
    return new Proxy(Object.assign(Array.isArray(value) ? [] : {}, Object.fromEntries(children)), {
      get: (target, key) => {
        unread.delete(`${path}.${String(key)}`);
        return target[key];
      },
    });
  };
  MODELS[resource.kind].prototype.validate.call(watch(resource, resource.kind));
  if (unread.size > 0) throw new Error(`unknown fields: ${[...unread].join(', ')}`);
}

it.each([
  [{ apiVersion: 'v1', spec: { ports: [{ port: '80' }] } }, 'must be integer'],
  [{ apiVersion: 'v1', spec: { ports: [{ port: 80, tagretPort: 80 }] } }, 'Service.spec.ports.0.tagretPort'],
  [{ apiVersion: 'v2' }, 'apiVersion'],
])('validation refuses %j', (fields, message) => {
  expect(() => validate({ kind: 'Service', ...fields } as Resource)).toThrow(message);
});

describe.each(['small', 'production'])('the %s overlay', (overlay) => {
  const manifests = new Manifests(overlay);
  const selected = (selector?: Record<string, string>): string[] =>
    WORKLOADS.filter((name) => selects(selector, manifests.template(name)));

  it('fits the schemas of Kubernetes, in one namespace', () => {
    expect(new Set(manifests.resources.map(({ kind }) => kind))).toEqual(new Set(Object.keys(MODELS)));
    for (const resource of manifests.resources) {
      validate(resource);
      expect(resource.kind === 'Namespace' ? resource.metadata?.name : resource.metadata?.namespace).toBe('tidemark');
    }
  });

  it.each(WORKLOADS)('runs %s under the restricted standard, with its resources stated', (name) => {
    expect(manifests.template(name).spec).toMatchObject({
      securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      containers: [
        {
          securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
          resources: {
            requests: { cpu: expect.anything(), memory: expect.anything() },
            limits: { memory: expect.anything() },
          },
        },
      ],
    });
  });

  it.each(SETS)('gives %s a headless Service and a disruption budget of its own', (name) => {
    const { selector, serviceName } = present(manifests.named('StatefulSet', name).spec, 'spec');
    const service = manifests.named('Service', serviceName).spec;
    const budget = manifests.named('PodDisruptionBudget', name).spec;
    expect([service?.clusterIP, budget?.maxUnavailable]).toEqual(['None', 1]);
    for (const labels of [selector.matchLabels, service?.selector, budget?.selector?.matchLabels]) {
      expect(selected(labels)).toEqual([name]);
    }
  });

  it('lets only members reach NATS, and only NATS its routes', () => {
    const { podSelector, ingress } = present(manifests.named('NetworkPolicy', 'tidemark-nats').spec, 'spec');
    expect(selected(podSelector.matchLabels)).toEqual(['tidemark-nats']);
    expect(
      ingress?.map(({ from, ports }) => [ports, from?.flatMap((peer) => selected(peer.podSelector?.matchLabels))]),
    ).toEqual([
      [[{ port: 4222 }], ['tidemark-coordinator', 'tidemark-node']],
      [[{ port: 6222 }], ['tidemark-nats']],
    ]);
  });

  it('repeats a backup that was killed, but not one that ended with status 1', () => {
    const job = present(manifests.named('CronJob', 'tidemark-backup').spec?.jobTemplate.spec, 'job');
    expect(job.backoffLimit).toBeGreaterThan(0);
    expect(job.template.spec?.restartPolicy).toBe('Never');
    expect(job.podFailurePolicy?.rules).toEqual([{ action: 'FailJob', onExitCodes: { operator: 'In', values: [1] } }]);
  });

  it('has NATS fsync every write', () => {
    const name = manifests.template('tidemark-nats').spec?.volumes?.[0].configMap?.name;
    expect(manifests.named('ConfigMap', name).data?.['nats.conf']).toMatch(/^ +sync_interval: always$/m);
  });
});

it('the production overlay holds three of each apart, by zone and by machine', () => {
  const manifests = new Manifests('production');
  for (const name of SETS) {
    const { replicas, selector, template } = present(manifests.named('StatefulSet', name).spec, 'spec');
    expect(replicas).toBe(3);
    expect(template.spec).toMatchObject({
      topologySpreadConstraints: [
        { topologyKey: 'topology.kubernetes.io/zone', whenUnsatisfiable: 'DoNotSchedule', labelSelector: selector },
      ],
      affinity: {
        podAntiAffinity: {
          requiredDuringSchedulingIgnoredDuringExecution: [
            { topologyKey: 'kubernetes.io/hostname', labelSelector: selector },
          ],
        },
      },
    });
  }
});
