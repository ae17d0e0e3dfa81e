import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../../../cli/package.ts';

export const MONITORING_DIRECTORY = join(PACKAGE_ROOT, 'deploy/monitoring');

export function readMonitoringFile(name: string): string {
  return readFileSync(join(MONITORING_DIRECTORY, name), 'utf8');
}

export function alertRules(): { readonly alert: string; readonly expr: string }[] {
  return parse(readMonitoringFile('alerts.yml')).groups.flatMap((group: { rules: unknown[] }) => group.rules);
}

/** With its variables filled in as Grafana would for all members of the job `tidemark`. */
export function dashboardQueries(): string[] {
  const panels: { targets?: { expr: string }[] }[] = JSON.parse(readMonitoringFile('grafana-dashboard.json')).panels;
  return panels
    .flatMap(({ targets = [] }) => targets)
    .map(({ expr }) => expr.replaceAll('$job', 'tidemark').replaceAll('$instance', '.+'))
    .map((expr) => expr.replaceAll('$__rate_interval', '1m'));
}
