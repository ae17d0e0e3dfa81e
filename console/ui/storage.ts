// A browser may forbid storage or run out of it. The console then works on, and forgets on reload.

type Area = 'localStorage' | 'sessionStorage';

export function recall(area: Area, key: string): unknown {
  try {
    return JSON.parse(window[area].getItem(`tidemark.${key}`) ?? 'null');
  } catch {
    return null;
  }
}

export function remember(area: Area, key: string, value: unknown): void {
  try {
    window[area].setItem(`tidemark.${key}`, JSON.stringify(value));
  } catch {
    // See above.
  }
}
