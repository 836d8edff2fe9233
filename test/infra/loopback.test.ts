import { loopbackOrigin } from '../deploy/support/loopback';

test.each(['http://127.0.0.1:4566', 'http://localhost:4566', 'http://[::1]:4566'])(
  'the deploy suite takes %s',
  (url) => {
    expect(loopbackOrigin(`${url}/`)).toBe(url);
  },
);

test.each([
  'https://aws.example',
  'http://127.0.0.1.example',
  'http://localhost@aws.example',
  'http://192.0.2.1',
  '4566',
])('the deploy suite refuses %s as its endpoint', (url) => {
  expect(() => loopbackOrigin(url)).toThrow('AWS_ENDPOINT_URL must be on loopback');
});
