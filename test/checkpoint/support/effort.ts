/** `npm run test:crash` sets it, to run the same specs with many more cases. */
export const LONG = process.env.LONG_TESTS === '1';
