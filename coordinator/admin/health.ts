import { chooseNodes } from '../../shared/admin/names.ts';
import { AdminError, type AdminRoute, jsonRoute } from '../../shared/admin/route.ts';
import type { Unanswered } from '../../shared/cluster/ask.ts';
import { type Finding, findingsOf, type Health, healthOf } from '../../shared/cluster/findings.ts';
import { gatherReport, surveyNodes } from '../../shared/cluster/gather.ts';
import type { ClusterReport, RpcFigures } from '../../shared/cluster/report.ts';
import type { NodeId } from '../../shared/ids.ts';
import type { Coordinator } from '../coordinator.ts';

export interface ClusterStatus extends ClusterReport {
  readonly health: Health;
  readonly findings: readonly Finding[];
}

export interface RpcListing {
  readonly calls: readonly (RpcFigures & { readonly node: NodeId })[];
  readonly unanswered: readonly Unanswered[];
}

export interface RecoveryResult {
  /** False if the log needed nothing. */
  readonly wasReseeded: boolean;
  readonly epoch: number;
  readonly index: number;
}

export function healthRoutes(coordinator: Coordinator): AdminRoute[] {
  return [
    jsonRoute('GET', '/cluster-status', () => describeStatus(coordinator)),
    jsonRoute('GET', '/rpc', ({ parameters }) => listCalls(coordinator, parameters.optional('node'))),
    jsonRoute('POST', '/recover-meta', () => recover(coordinator)),
  ];
}

async function describeStatus(coordinator: Coordinator): Promise<ClusterStatus> {
  const report = await gatherReport(coordinator, 'troubled');
  const findings = findingsOf(report);
  return { health: healthOf(findings), findings, ...report };
}

async function listCalls(coordinator: Coordinator, name: string | undefined): Promise<RpcListing> {
  const { answers, unanswered } = await surveyNodes(coordinator, 'troubled', chooseNodes(coordinator.state, name));
  return {
    calls: [...answers].flatMap(([node, { figures }]) => figures.rpc.map((each) => ({ node, ...each }))),
    unanswered,
  };
}

async function recover(coordinator: Coordinator): Promise<RecoveryResult> {
  const before = coordinator.state.epoch;
  const fault = await coordinator.recoverLog();
  if (fault !== undefined) throw new AdminError(503, `the metadata log cannot be recovered: ${fault.message}`);
  const { epoch, index } = coordinator.state;
  return { wasReseeded: epoch !== before, epoch, index };
}
