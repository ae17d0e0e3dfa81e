import type { Finding, Health } from '../../../shared/cluster/findings.ts';
import type { ClusterReport } from '../../../shared/cluster/report.ts';

/** The body of `GET /cluster`. It is apart from the handler so that the browser's code can import it. */
export interface ClusterStatus extends ClusterReport {
  readonly health: Health;
  readonly findings: readonly Finding[];
}
