import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allowanceOn } from '../../../activities/tasks/cache/allowance.js';

const GIB = 1024 ** 3;
const size = fc.integer({ min: 0, max: 1024 }).map((count) => count * GIB);

test('a cache stays within its limit, and leaves more free than it takes and others want', () => {
  fc.assert(
    fc.property(size, size, size, size, fc.option(size, { nil: undefined }), (free, held, others, wanted, limit) => {
      const total = free + held + others;
      const allowed = allowanceOn({ total, free }, held, wanted, limit);
      expect(allowed).toBeGreaterThanOrEqual(0);
      expect(allowed).toBeLessThanOrEqual(limit ?? total * 0.1);
      if (allowed > 0) expect(free + held - allowed).toBeGreaterThan(allowed + wanted);
      // Or it would shrink and grow for ever.
      expect(allowanceOn({ total, free: free + held }, 0, wanted, limit)).toBe(allowed);
    }),
  );
});

test('by default a cache may take a tenth of a disk that has room', () => {
  expect(allowanceOn({ total: 1000 * GIB, free: 500 * GIB }, 0, 0)).toBe(100 * GIB);
});
