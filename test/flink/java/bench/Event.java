package bench;

/** The events of bench/speed/events.ts, as POJOs with the same fields. */
public final class Event {
  static final long START = 1_700_000_000_000L;
  static final int DISORDER = 50;
  static final int PERSON = 0;
  static final int AUCTION = 1;
  static final int BID = 2;

  interface Priced {
    int amount();
  }

  public static final class Click implements Priced {
    public int key;
    public long at;
    public int amount;

    @Override
    public int amount() {
      return amount;
    }
  }

  public static final class NamedClick implements Priced {
    public String key;
    public long at;
    public int amount;

    @Override
    public int amount() {
      return amount;
    }
  }

  public static final class Order {
    public int id;
    public long at;
    public boolean paying;
  }

  public static final class Market {
    public int kind;
    public long at;
    public int person;
    public int auction;
    public int detail;
  }

  static int hash(int n) {
    n = (n ^ (n >>> 16)) * 0x45d9f3b;
    n = (n ^ (n >>> 16)) * 0x45d9f3b;
    return (n ^ (n >>> 16)) >>> 2;
  }

  static Click click(int n, int keys) {
    int random = hash(n);
    Click click = new Click();
    click.key = random % keys;
    click.at = START + n / 100 - (random >>> 20) % DISORDER;
    click.amount = n % 97;
    return click;
  }

  static NamedClick namedClick(int n, int keys) {
    NamedClick click = new NamedClick();
    click.key = "user-" + hash(n) % keys;
    click.at = START + n / 100;
    click.amount = n % 97;
    return click;
  }

  static Order order(int n) {
    Order order = new Order();
    order.at = START + n / 100;
    order.paying = n % 2 == 1;
    order.id = !order.paying ? n / 2 : hash(n) % 10 == 0 ? -1 : n / 2 - 1_000;
    return order;
  }

  static Market market(int n) {
    int round = n / 50;
    int place = n % 50;
    int random = hash(n);
    Market event = new Market();
    event.at = START + n / 10;
    event.kind = place == 0 ? PERSON : place <= 3 ? AUCTION : BID;
    event.person = place == 0 ? round : Math.max(0, round - random % 1_000);
    if (event.kind == PERSON) {
      event.detail = random % 6;
    } else if (event.kind == AUCTION) {
      event.auction = 3 * round + place;
      event.detail = (random >>> 10) % 5;
    } else {
      event.auction = Math.max(0, 3 * round - (random >>> 10) % 1_000);
      event.detail = hash(random) % 1_000_000;
    }
    return event;
  }
}
