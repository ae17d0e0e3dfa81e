/** How Enterprise writes a time that is not set. It stands alone so that `tidemark-ctl` loads none of the server. */
export const UNSET_TIME = '0001-01-01T00:00:00Z';
