// Reading stretches of the alarm history.
import { type Client, hasCode } from "./client";
import type { AlarmEvent } from "./messages";

function byCursor(a: AlarmEvent, b: AlarmEvent): number {
  return Number(a.cursor) - Number(b.cursor);
}

/**
 * The events after one cursor and through another, in order. The plant "" stands for all. It gives
 * up, with more than `most` events, if there are that many.
 */
export async function eventsBetween(
  client: Client,
  plants: string[],
  [after, through]: [number, number],
  most: number,
  signal: AbortSignal,
): Promise<AlarmEvent[]> {
  const found: AlarmEvent[] = [];
  for (const plant of plants) {
    for (let token = ""; found.length <= most;) {
      const request = { plant, after_cursor: after, page_size: Math.min(1000, through - after), page_token: token };
      const page = await client.call("AlarmService/ListAlarmEvents", request, signal);
      found.push(...page.events.filter((event) => Number(event.cursor) <= through));
      token = page.next_page_token;
      if (!token || Number(page.events.at(-1)?.cursor) >= through) break;
    }
  }
  return found.sort(byCursor);
}

interface Older {
  events: AlarmEvent[];
  /** They are all those after this cursor. It is 0 if there are no more. */
  after: number;
}

/**
 * At least `wanted` of the newest events through a cursor, if there are as many. The server lists
 * only forwards, so this reads windows of cursors, which widen while they hold few events.
 */
export async function eventsBefore(
  client: Client,
  plants: string[],
  through: number,
  wanted: number,
  signal: AbortSignal,
): Promise<Older> {
  const most = 10 * wanted;
  let events: AlarmEvent[] = [];
  let forgotten = 0;
  for (let span = wanted; events.length < wanted && through > forgotten;) {
    const after = Math.max(forgotten, through - span);
    try {
      const window = await eventsBetween(client, plants, [after, through], most, signal);
      if (window.length > most) {
        span = Math.ceil((through - after) / 4);
        continue;
      }
      events = window.concat(events);
      through = after;
      span *= 4;
    } catch (error) {
      const oldest = hasCode(error, "OUT_OF_RANGE") ? Number(error.status.oldest_cursor) : NaN;
      if (!(oldest - 1 > after)) throw error;
      forgotten = oldest - 1;
    }
  }
  return { events, after: through > forgotten ? through : 0 };
}
