import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { Icon, type IconName } from './icon.tsx';

/** Each has a colour and an icon of its own, so that colour is never the only sign. */
export type Tone = 'good' | 'info' | 'warning' | 'critical';

interface Titled {
  readonly title: string;
  readonly children?: ComponentChildren;
}

export function Card({ title, aside, children }: Titled & { readonly aside?: ComponentChildren }): VNode {
  const id = useId();
  return (
    <section class="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{title}</h2>
        {aside && <div class="aside">{aside}</div>}
      </header>
      {children}
    </section>
  );
}

export function Notice({ tone, title, children }: Titled & { readonly tone: Tone }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'info' ? 'status' : 'alert'}>
      <Icon name={tone} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  );
}

/** Stands where content would be, and says why there is none. */
export function Empty({ icon = 'waves', title, children }: Titled & { readonly icon?: IconName }): VNode {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      {children}
    </div>
  );
}

export function Badge({ tone, children }: { readonly tone: Tone; readonly children: ComponentChildren }): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon name={tone} />
      {children}
    </span>
  );
}

/** A table that scrolls sideways, by keyboard too, when it does not fit. */
export function Table({ title, children }: Titled): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: Safari scrolls by keyboard only what has the focus
    <div class="scroller" tabIndex={0}>
      <table aria-label={title}>{children}</table>
    </div>
  );
}

interface ChoiceProps<Option extends string> {
  readonly label: string;
  readonly options: readonly Option[];
  readonly chosen: Option;
  onChoose(option: NoInfer<Option>): void;
}

export function Choice<Option extends string>({ label, options, chosen, onChoose }: ChoiceProps<Option>): VNode {
  return (
    <fieldset class="choice" aria-label={label}>
      {options.map((option) => (
        <button key={option} type="button" aria-pressed={option === chosen} onClick={() => onChoose(option)}>
          {option}
        </button>
      ))}
    </fieldset>
  );
}
