// The kernel drops a signal to a container's first process unless that handles it. A server handles these once it has
// loaded. Until then, and in the other commands, this gives them their usual effect.
const { signals } = require('node:os').constants;

if (process.pid === 1) {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(128 + signals[signal]);
    });
  }
}
