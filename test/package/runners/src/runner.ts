// For Vitest, runners.spec.ts replaces this file.
export { describe, expect, it, afterEach, jest as timers } from '@jest/globals';
