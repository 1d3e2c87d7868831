import { type Client, hasCode, messageOf } from "../api/client";
import { eventsBetween } from "../api/events";
import type { AlarmEvent } from "../api/messages";
import { holdStream, repeat } from "../api/pacing";
import { Cell } from "./cell";

/** A page that is further behind than this lists the alarms afresh. */
const MOST_BEHIND = 5000;

export function alarmKey({ plant, alarm }: AlarmEvent): string {
  return `${alarm} ${plant}`;
}

/** Follows the server's alarm events by their cursor, so that each arrives once, whatever is lost. */
export class AlarmFeed {
  /** The latest event of each alarm that is not back to normal. */
  readonly standing = new Cell<AlarmEvent[] | undefined>(undefined);
  /** The events that came last. They follow those before without a gap, until `listings` rises. */
  readonly fresh = new Cell<AlarmEvent[]>([]);
  /** How often the alarms have been listed from scratch. */
  readonly listings = new Cell(0);
  /** Set when the server turns out to have another history than before. */
  readonly replaced = new Cell(false);
  readonly failure = new Cell("");
  /** Every event through this one has been dealt with. */
  cursor = 0;
  /** The plants that are followed, where "" stands for all. */
  plants: string[] = [];
  private historyId = "";
  private listed = false;
  private latest = new Map<string, AlarmEvent>();

  /** `readable` names the plants to follow, or gives undefined while they are not known. */
  constructor(
    private readonly client: Client,
    private readonly readable: () => string[] | undefined,
  ) {}

  async follow(signal: AbortSignal): Promise<void> {
    await repeat(
      signal,
      () => this.step(signal),
      (error) => this.failure.set(messageOf(error)),
    );
  }

  /** The newest event of the same alarm, unless it is back to normal. */
  latestOf(event: AlarmEvent): AlarmEvent | undefined {
    return this.latest.get(alarmKey(event));
  }

  /** Also takes the answer to an operator's call, which may be ahead of the feed. */
  show(events: AlarmEvent[]): void {
    for (const event of events) {
      if (Number(this.latestOf(event)?.cursor) > Number(event.cursor) || event.type === "TYPE_UNSPECIFIED") continue;
      if (event.state === "STATE_NORMAL") this.latest.delete(alarmKey(event));
      else this.latest.set(alarmKey(event), event);
    }
    this.standing.set([...this.latest.values()]);
  }

  private async step(signal: AbortSignal): Promise<number> {
    const plants = this.readable();
    if (!plants) return 100;
    if (!this.listed || plants.join("\n") !== this.plants.join("\n")) await this.list(plants, signal);
    try {
      if (await this.watch(signal)) return 0;
      await this.poll(signal);
      return this.listed ? 1000 : 0;
    } catch (error) {
      if (!hasCode(error, "OUT_OF_RANGE")) throw error;
      this.listed = false;
      return 200;
    }
  }

  private async list(plants: string[], signal: AbortSignal): Promise<void> {
    const alarms: AlarmEvent[] = [];
    let first;
    for (const plant of plants) {
      let token = "";
      do {
        const request = { plant, show_cleared: true, page_size: 1000, page_token: token };
        const page = await this.client.call("AlarmService/ListAlarms", request, signal);
        first ??= page;
        alarms.push(...page.alarms);
        token = page.next_page_token;
      } while (token);
    }
    if (first && this.historyId && first.history_id !== this.historyId) this.replaced.set(true);
    this.historyId = first?.history_id ?? this.historyId;
    this.cursor = Number(first?.cursor ?? 0);
    this.plants = plants;
    this.latest = new Map();
    this.listed = true;
    this.show(alarms);
    this.listings.set(this.listings.value + 1);
  }

  /** Returns whether there was a stream to be had. A token for some plants would need one for each. */
  private async watch(signal: AbortSignal): Promise<boolean> {
    if (this.plants[0] !== "") return false;
    try {
      return await holdStream("alarms", signal, async (held) => {
        const request = { after_cursor: this.cursor, history_id: this.historyId };
        for await (const { events, cursor } of this.client.stream("AlarmService/WatchAlarms", request, held))
          this.take(events, Number(cursor));
      });
    } catch (error) {
      if (hasCode(error, "RESOURCE_EXHAUSTED")) return false;
      throw error;
    }
  }

  private async poll(signal: AbortSignal): Promise<void> {
    const [plant] = this.plants;
    if (plant === undefined) return;
    const { cursor, history_id: historyId } = await this.client.call(
      "AlarmService/ListAlarms",
      { plant, page_size: 1 },
      signal,
    );
    const newest = Number(cursor);
    const behind = historyId === this.historyId && newest > this.cursor;
    const events = behind
      ? await eventsBetween(this.client, this.plants, [this.cursor, newest], MOST_BEHIND, signal)
      : [];
    if (historyId !== this.historyId || events.length > MOST_BEHIND) this.listed = false;
    else this.take(events, newest);
  }

  private take(events: AlarmEvent[], cursor: number): void {
    this.cursor = Math.max(this.cursor, cursor);
    this.failure.set("");
    if (events.length === 0) return;
    this.show(events);
    this.fresh.set(events);
  }
}
