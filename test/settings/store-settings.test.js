import { expect, test } from 'vitest';
import { settingsFrom } from '../../src/settings/settings.js';
import { DAY } from '../store/support.js';

test('the call log is on by default, for 90 days and 2 GB', () => {
  expect(settingsFrom()['call-log']).toEqual({ enabled: true, 'max-age': 90 * DAY, 'max-size': 2 * 2 ** 30 });
});

test.each([{ 'max-age': '30' }, { 'max-size': '500' }])('a limit without its unit is refused: %j', (limit) => {
  expect(() => settingsFrom({ 'call-log': limit })).toThrow('expected at least');
});

test.each(['redis://localhost', 'rediss://user:pass%2Fword@[::1]:6380/2'])('%s is a Redis URL', (redis) => {
  expect(settingsFrom({ redis }).redis).toBe(redis);
});

test.each(['secret:6379', 'http://:secret@localhost', 'redis://:secret/1@localhost', 'redis://:secret%zz@localhost'])(
  '%s is refused without being quoted',
  (redis) => {
    expect(() => settingsFrom({ redis })).toThrow(/^redis: expected a URL(?!.*secret)/);
  },
);
