export async function all<T>(items: AsyncIterable<T>) {
  const listed: T[] = [];
  for await (const item of items) listed.push(item);
  return listed;
}
