// The limit only catches hangs: speed is measured by the benchmarks.
jest.setTimeout(120_000);
