export { scanPackets, writePackets } from "../ldn";

export function scratchStart(): usize {
  return __heap_base;
}
