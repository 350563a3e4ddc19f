import { defineConfig } from 'vitest/config';

const project = (name, include, exclude, timeout) => ({
  test: { name, include, exclude, testTimeout: timeout, hookTimeout: timeout },
});

/** They start the built command, or the whole service, again and again. */
const SYSTEM = [
  'test/cli/**/*.test.js',
  'test/docs/first-day.test.js',
  'test/release/*.test.js',
  'test/screen/**/*.test.js',
  'test/service/**/*.test.js',
];

export default defineConfig({
  test: {
    // Vitest would leave one core idle, which is half of a small machine.
    maxWorkers: '100%',
    projects: [
      project('unit', ['test/**/*.test.js'], ['test/interop/**', 'test/pbx/**', ...SYSTEM], 90_000),
      project('system', SYSTEM, [], 90_000),
      project('pbx', ['test/pbx/**/*.test.js'], [], 120_000),
      project('interop', ['test/interop/**/*.test.js'], [], 240_000),
    ],
  },
});
