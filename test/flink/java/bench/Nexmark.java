package bench;

import bench.Event.Market;
import java.time.Duration;
import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The workloads of bench/speed/workloads/nexmark.ts. */
final class Nexmark {
  private static final Duration TWO_SECONDS = Duration.ofSeconds(2);
  private static final Duration TEN_SECONDS = Duration.ofSeconds(10);

  static DataStream<Long> q3(Run run) {
    DataStream<Market> events = noBids(run);
    return events
        .filter(event -> event.kind == Event.PERSON && event.detail < 3)
        .keyBy(event -> event.person)
        .connect(events.filter(event -> event.kind == Event.AUCTION && event.detail == 0).keyBy(event -> event.person))
        .process(new LocalSellers());
  }

  static DataStream<Long> q5(Run run) {
    WindowedStream<Market, Integer, TimeWindow> windows =
        bids(run).keyBy(bid -> bid.auction).window(SlidingEventTimeWindows.of(TEN_SECONDS, TWO_SECONDS));
    return Windows.total(windows, bid -> 1, (auction, count, window) -> (count << 24) + auction)
        .windowAll(TumblingEventTimeWindows.of(TWO_SECONDS))
        .reduce((a, b) -> Math.max(a, b));
  }

  static DataStream<Long> q7(Run run) {
    return bids(run)
        .windowAll(TumblingEventTimeWindows.of(TEN_SECONDS))
        .reduce((a, b) -> b.detail > a.detail ? b : a)
        .map(bid -> (long) bid.detail);
  }

  static DataStream<Long> q8(Run run) {
    DataStream<Market> events = timed(noBids(run));
    CoGroupFunction<Market, Market, Long> newSellers =
        (people, auctions, out) -> {
          long count = 0;
          for (Market auction : auctions) count++;
          for (Market person : people) if (count > 0) out.collect(person.person + count);
        };
    return events
        .filter(event -> event.kind == Event.PERSON)
        .coGroup(events.filter(event -> event.kind == Event.AUCTION))
        .where(event -> event.person)
        .equalTo(event -> event.person)
        .window(TumblingEventTimeWindows.of(TEN_SECONDS))
        .apply(newSellers, Types.LONG);
  }

  static DataStream<Long> q11(Run run) {
    WindowedStream<Market, Integer, TimeWindow> sessions =
        bids(run).keyBy(bid -> bid.person).window(EventTimeSessionWindows.withGap(TEN_SECONDS));
    return Windows.total(sessions, bid -> 1, (bidder, count, window) -> bidder + count);
  }

  private static DataStream<Market> timed(DataStream<Market> events) {
    return Run.timed(events, 0, (event, previous) -> event.at);
  }

  private static DataStream<Market> noBids(Run run) {
    return run.source(Market.class, Event::market).filter(event -> event.kind != Event.BID);
  }

  private static DataStream<Market> bids(Run run) {
    return timed(run.source(Market.class, Event::market)).filter(event -> event.kind == Event.BID);
  }

  private static final class LocalSellers extends KeyedCoProcessFunction<Integer, Market, Market, Long> {
    private transient ValueState<Integer> home;
    private transient ListState<Integer> waiting;

    @Override
    public void open(OpenContext context) {
      home = getRuntimeContext().getState(new ValueStateDescriptor<>("home", Types.INT));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Types.INT));
    }

    @Override
    public void processElement1(Market person, Context context, Collector<Long> out) throws Exception {
      home.update(person.detail);
      for (int auction : waiting.get()) out.collect((long) auction + person.detail);
      waiting.clear();
    }

    @Override
    public void processElement2(Market auction, Context context, Collector<Long> out) throws Exception {
      Integer known = home.value();
      if (known == null) waiting.add(auction.auction);
      else out.collect((long) auction.auction + known);
    }
  }
}
