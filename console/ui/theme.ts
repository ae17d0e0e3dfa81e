import { recall, remember } from './storage.ts';
import { Store } from './store.ts';

type Theme = 'light' | 'dark';

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = (): Theme => (prefersDark.matches ? 'dark' : 'light');

export const theme = new Store<Theme>(systemTheme());

/** Follows the system, unless the user has chosen otherwise. */
export function followTheme(): void {
  const update = (): void => {
    const chosen = recall('localStorage', 'theme');
    show(chosen === 'light' || chosen === 'dark' ? chosen : systemTheme());
  };
  prefersDark.addEventListener('change', update);
  update();
}

/** Switching back to the system's theme follows the system again. */
export function switchTheme(): void {
  const next = theme.value === 'dark' ? 'light' : 'dark';
  remember('localStorage', 'theme', next === systemTheme() ? null : next);
  show(next);
}

function show(next: Theme): void {
  document.documentElement.style.colorScheme = next;
  theme.set(next);
}
