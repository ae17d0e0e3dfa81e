import { Store } from './store.ts';

/** `#/page?name=value`. It is in the fragment so that a query's text never reaches a proxy's log. */
export interface Route {
  readonly page: string;
  readonly parameters: URLSearchParams;
}

/** Changes when the user follows a link or goes back, but not on `recordRoute`. */
export const route = new Store<Route>(readRoute());

addEventListener('hashchange', () => route.set(readRoute()));

export function linkTo(page: string, parameters: Readonly<Record<string, string>> = {}): string {
  const search = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== '')).toString();
  return `#/${page}${search && `?${search}`}`;
}

/** Makes the address bar describe what is already shown. */
export function recordRoute(link: string): void {
  if (location.hash !== link) history.pushState(null, '', link);
}

export function readRoute(): Route {
  const [, page = '', search = ''] = /^#\/([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  return { page, parameters: new URLSearchParams(search) };
}
