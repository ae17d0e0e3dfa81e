import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Icon } from '../ui/icon.tsx';

const COPIED_MS = 2000;

export function ShareButton({ link }: { readonly link: string }): VNode {
  const [isCopied, setCopied] = useState(false);
  useEffect(() => {
    const timer = isCopied ? setTimeout(() => setCopied(false), COPIED_MS) : undefined;
    return () => clearTimeout(timer);
  }, [isCopied]);

  async function copy(): Promise<void> {
    const url = new URL(link, location.href).href;
    try {
      await navigator.clipboard.writeText(url);
      setCopied(true);
    } catch {
      // A page that came over plain HTTP has no clipboard.
      prompt('Copy this link', url);
    }
  }

  return (
    <button type="button" class="button" aria-live="polite" onClick={copy}>
      <Icon name={isCopied ? 'good' : 'link'} />
      {isCopied ? 'Copied' : 'Copy link'}
    </button>
  );
}
