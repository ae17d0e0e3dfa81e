import type { VNode } from 'preact';
import type { ClusterStatus } from '../../node/http/console/status.ts';
import { knowsWhoIsUp } from '../../shared/cluster/findings.ts';
import type { MemberReport } from '../../shared/cluster/report.ts';
import { counted } from '../../shared/cluster/wording.ts';
import { HEALTH } from '../cluster/live.tsx';
import { formatTime } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';

const HEADLINES = {
  healthy: 'The cluster is healthy',
  degraded: 'The cluster needs attention',
  critical: 'The cluster needs you now',
};

/** The cluster's health, and what needs attention, in words. */
export function Verdict(status: ClusterStatus): VNode {
  const { health, findings, nodes, coordinators, time } = status;
  const { tone } = HEALTH[health];
  return (
    <section class="card verdict" aria-label="Health">
      <div class={`headline ${tone}`}>
        <Icon name={tone} />
        <div>
          <h2>{HEADLINES[health]}</h2>
          <p>
            {knowsWhoIsUp(status)
              ? `Up: ${countUp(nodes, 'data node')}, ${countUp(coordinators, 'coordinator')}.`
              : 'It is not known who is up.'}
            {findings.length === 0 && ' Nothing needs attention.'}
          </p>
        </div>
        <small class="wide-only">{formatTime(Date.parse(time))} UTC</small>
      </div>
      <ul class="findings">
        {findings.map(({ severity, message, advice }, index) => {
          const findingTone = severity === 'notice' ? 'info' : severity;
          return (
            <li key={index} class={findingTone}>
              <Icon name={findingTone} />
              <strong>
                <span class="unseen">{severity}: </span>
                {message}
              </strong>
              <p>{advice.split('`').map((text, part) => (part % 2 === 1 ? <code key={part}>{text}</code> : text))}</p>
            </li>
          );
        })}
      </ul>
    </section>
  );
}

function countUp(members: readonly MemberReport[], noun: string): string {
  return `${members.filter(({ up }) => up).length} of ${counted(members.length, noun)}`;
}
