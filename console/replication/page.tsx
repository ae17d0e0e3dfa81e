import type { VNode } from 'preact';
import type { Cluster } from '../cluster/use-cluster.ts';
import { Matrix } from './matrix.tsx';
import { Queues } from './queues.tsx';

export function ReplicationPage(cluster: Cluster): VNode {
  return (
    <>
      <Queues {...cluster} />
      <Matrix {...cluster} />
    </>
  );
}
