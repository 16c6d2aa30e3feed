export const patterns=0
