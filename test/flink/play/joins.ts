export const windowJoins = 0,
  intervalJoins = 0;
