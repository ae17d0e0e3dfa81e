import { findingsOf, healthOf } from '../../../shared/cluster/findings.ts';
import { gatherReport } from '../../../shared/cluster/gather.ts';
import type { Context } from '../context.ts';
import { HttpError } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import type { ClusterStatus } from './status.ts';

/** Short, because a page that is redrawn every few seconds should rather say who is silent than wait. */
const SURVEY_TIMEOUT_MS = 2000;

/** Answers also while the node is not ready, which is when an operator most wants to look. */
export async function serveCluster(exchange: Exchange, context: Context): Promise<void> {
  const detail = exchange.parameter('shards') || 'troubled';
  if (detail !== 'all' && detail !== 'troubled') {
    throw new HttpError(400, `invalid shards ${JSON.stringify(detail)}: expected all or troubled`);
  }
  const report = await gatherReport(context.cluster(), detail, SURVEY_TIMEOUT_MS);
  const findings = findingsOf(report);
  const status: ClusterStatus = { health: healthOf(findings), findings, ...report };
  exchange.sendJson(200, status);
}
