# LocalStack for the deploy tests. docs/deploying.md says how to use it.
services:
  localstack:
    # The last release that starts without an auth token.
    image: localstack/localstack:4.14.0
    ports:
      - "127.0.0.1:4566:4566"
    environment:
      # Lets functions, which run in containers of their own, reach the tests' feed and webhook servers.
      LAMBDA_DOCKER_FLAGS: --add-host host.docker.internal:host-gateway
      LAMBDA_IGNORE_ARCHITECTURE: "1"
      DISABLE_EVENTS: "1"
    volumes:
      - /var/run/docker.sock:/var/run/docker.sock
