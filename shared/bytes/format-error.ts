export type FormatFault = 'short' | 'type' | 'version' | 'checksum' | 'trailing' | 'size' | 'malformed';

/** Bytes from a disk or a peer are not what their format allows. */
export class FormatError extends Error {
  override readonly name = 'FormatError';
  readonly code: FormatFault;

  constructor(code: FormatFault, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
