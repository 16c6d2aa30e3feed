package oracle;

import org.apache.flink.api.common.functions.AggregateFunction;

/** The twin of checksum.ts, and the checksum of a window's records. */
record Checksum(boolean inOrder) implements AggregateFunction<Event, Integer, Integer> {
  private static final int PRIME = 99_991;

  static int sum(int first, int second) {
    return (first + second) % PRIME;
  }

  static int chain(int first, int second) {
    return (first * 31 + second + 7) % PRIME;
  }

  int of(Iterable<Event> items) {
    int total = 0;
    for (Event item : items) total = add(item, total);
    return total;
  }

  @Override
  public Integer createAccumulator() {
    return 0;
  }

  @Override
  public Integer add(Event item, Integer total) {
    return inOrder ? chain(total, item.value) : sum(total, item.value);
  }

  @Override
  public Integer getResult(Integer total) {
    return total;
  }

  @Override
  public Integer merge(Integer first, Integer second) {
    return sum(first, second);
  }
}
