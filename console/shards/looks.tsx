import type { ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from '../ui/icon.tsx';
import type { Look } from './layout.ts';

/** Every look but the usual has an icon of its own, for those who cannot tell the colours apart. */
export const LOOKS: Readonly<Record<Look, { label: string; tone: string; icon?: IconName }>> = {
  ok: { label: 'In sync', tone: 'info' },
  lagging: { label: 'Lagging', tone: 'warning', icon: 'clock' },
  marked: { label: 'Needs repair', tone: 'warning', icon: 'warning' },
  repairing: { label: 'Being repaired', tone: 'motion', icon: 'cycle' },
  arriving: { label: 'Arriving', tone: 'motion', icon: 'download' },
  leaving: { label: 'Leaving', tone: 'motion', icon: 'arrow' },
  down: { label: 'Node down', tone: 'critical', icon: 'critical' },
};

export function Chip({ look, children }: { readonly look: Look; readonly children: ComponentChildren }): VNode {
  const { tone, icon } = LOOKS[look];
  return (
    <span class={`chip ${tone} ${look}`}>
      {icon && <Icon name={icon} />}
      {children}
    </span>
  );
}
