// Preloaded into every Node process that the deploy suite starts. It keeps them on this machine, whatever they ask for.
const dns = require('node:dns');
const net = require('node:net');
const { isLoopback } = require('./loopback');

const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = typeof first === 'object' ? first.host : second;
  if (typeof host !== 'string' || isLoopback(host)) return connect.apply(this, args);
  process.nextTick(() => this.destroy(new Error(`the deploy suite may not connect to ${host}`)));
  return this;
};

// S3 clients put the bucket in front of the host name, and not every resolver knows the names under localhost.
const { lookup } = dns;
dns.lookup = (host, ...rest) => lookup(host.endsWith('.localhost') ? '127.0.0.1' : host, ...rest);
