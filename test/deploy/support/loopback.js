const { isIPv4 } = require('node:net');

/** Whether a host name can only mean this machine. */
function isLoopback(host) {
  if (isIPv4(host)) return host.startsWith('127.');
  return ['localhost', '::1', '[::1]'].includes(host) || host.endsWith('.localhost');
}

/** The origin of an emulator's URL. Throws for a URL that could lead off this machine. */
function loopbackOrigin(endpoint) {
  const url = URL.parse(endpoint);
  if (url && /^https?:$/.test(url.protocol) && isLoopback(url.hostname)) return url.origin;
  throw new Error(`AWS_ENDPOINT_URL must be on loopback, such as http://127.0.0.1:4566, got "${endpoint}"`);
}

module.exports = { isLoopback, loopbackOrigin };
