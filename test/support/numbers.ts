/** From 1 to `count`. */
export const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
