import type { VNode } from 'preact';
import { highlight } from './highlight.ts';

export const EDITOR_ID = 'editor';

interface EditorProps {
  readonly text: string;
  onEdit(text: string): void;
  onRun(): void;
}

/** A transparent text area over a coloured copy of its text. The copy sets the height, so nothing is ever out of view. */
export function Editor({ text, onEdit, onRun }: EditorProps): VNode {
  return (
    <div class="editor">
      <pre aria-hidden="true">
        {highlight(`${text}\n`).map((span, index) =>
          span.kind === 'plain' ? (
            span.text
          ) : (
            <span key={index} class={`syntax-${span.kind}`}>
              {span.text}
            </span>
          ),
        )}
      </pre>
      <textarea
        id={EDITOR_ID}
        aria-label="InfluxQL query"
        placeholder="SELECT mean(value) FROM measurement WHERE time > now() - 1h GROUP BY time(1m)"
        value={text}
        spellcheck={false}
        autocapitalize="off"
        autocomplete="off"
        onInput={(event) => onEdit(event.currentTarget.value)}
        onKeyDown={(event) => {
          if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
          event.preventDefault();
          onRun();
        }}
      />
    </div>
  );
}
