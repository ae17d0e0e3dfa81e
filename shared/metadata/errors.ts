/** The log refused a command, and nothing changed. The message is InfluxDB's wherever it has one. */
export class CommandRefusedError extends Error {
  override readonly name = 'CommandRefusedError';
}

/** Metadata could not be changed or fetched in time. A proposed command may still take effect; a retry is safe. */
export class MetadataUnavailableError extends Error {
  override readonly name = 'MetadataUnavailableError';
}

/** This process cannot be a member of the cluster, and waiting will not help. */
export class MembershipError extends Error {
  override readonly name: string = 'MembershipError';
}

/** An operator has removed this data node from the cluster. */
export class RemovedError extends MembershipError {
  override readonly name = 'RemovedError';
}

/** This process may join once an operator adds it. */
export class NotAdmittedError extends Error {
  override readonly name = 'NotAdmittedError';
}
