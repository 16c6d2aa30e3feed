export const windows = 0;
