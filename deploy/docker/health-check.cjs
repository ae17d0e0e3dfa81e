// Prints what the container's server says to GET /ready, and exits 0 if that is a 200.
const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(process.env.TIDEMARK_HTTP_BIND_ADDRESS || ':8086');

// The certificate names the server as others reach it, and nothing secret is sent.
const REQUEST = {
  host: ['', '0.0.0.0', '::'].includes(host) ? '127.0.0.1' : host,
  port,
  path: '/ready',
  rejectUnauthorized: false,
};

function ask(scheme) {
  return new Promise((resolve, reject) => require(`node:${scheme}`).get(REQUEST, resolve).on('error', reject));
}

// HTTPS may be turned on in a file, and such a server hangs up on a plain request.
ask('http')
  .catch(() => ask('https'))
  .then(
    (response) => {
      process.exitCode = response.statusCode === 200 ? 0 : 1;
      response.pipe(process.stdout);
    },
    (error) => {
      process.exitCode = 1;
      console.log(error.message);
    },
  );
