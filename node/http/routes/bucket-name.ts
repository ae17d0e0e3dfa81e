import { HttpError } from '../errors.ts';

export interface BucketName {
  readonly database: string;
  /** Empty if the name has none. */
  readonly policy: string;
}

/** Splits `db` or `db/rp`. A name without a database is refused with `status`, and `prefix` before the reason. */
export function parseBucketName(name: string, status: number, prefix = ''): BucketName {
  const slash = name.indexOf('/');
  if (name === '') {
    throw new HttpError(
      status,
      `${prefix}bucket name "" is missing a slash; not in "database/retention-policy" format`,
    );
  }
  if (slash === 0) {
    throw new HttpError(
      status,
      `${prefix}bucket name ${JSON.stringify(name)} is in db/rp form but has an empty database`,
    );
  }
  return slash < 0 ? { database: name, policy: '' } : { database: name.slice(0, slash), policy: name.slice(slash + 1) };
}
