import { defineConfig } from 'vitest/config';

const project = (name, include, exclude, timeout) => ({
  test: { name, include, exclude, testTimeout: timeout, hookTimeout: timeout },
});

export default defineConfig({
  test: {
    // Vitest would leave one core idle, which is half of a small machine.
    maxWorkers: '100%',
    projects: [
      project('unit', ['test/**/*.test.js'], ['test/interop/**', 'test/pbx/**'], 90_000),
      project('pbx', ['test/pbx/**/*.test.js'], [], 120_000),
      project('interop', ['test/interop/**/*.test.js'], [], 240_000),
    ],
  },
});
