/** Smaller buffers do not repay the call. */
const MIN_FREED_BYTES = 16 << 10;

/** What is sent here is dropped. Node 20 has no `ArrayBuffer.transfer`, which would do the same. */
const { port1: sink } = new MessageChannel();
sink.close();

/**
 * Gives a buffer's memory back at once, if it is all of its `ArrayBuffer`; it and every view of it become empty.
 * Left to the collector, large buffers cost page faults when they are made and bring on full collections.
 */
export function freeNow(bytes: Uint8Array): void {
  const { buffer, length } = bytes;
  if (length < MIN_FREED_BYTES || length !== buffer.byteLength || !(buffer instanceof ArrayBuffer)) return;
  sink.postMessage(undefined, [buffer]);
}
