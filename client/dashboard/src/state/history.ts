import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../api/client";
import { eventsBefore } from "../api/events";
import type { AlarmEvent } from "../api/messages";
import { repeat } from "../api/pacing";
import { useCell } from "./cell";
import type { Session } from "./session";

const PAGE = 200;
const MOST_HELD = 5000;

export interface History {
  /** Oldest first, without a gap. */
  events: AlarmEvent[];
  loading: boolean;
  failure: string;
  /** Loads more, unless there are none. */
  older?: () => void;
}

/**
 * The newest events of a plant, or of all if it is "". Those up to the feed's cursor are listed and
 * the rest come from the feed, so the two never overlap.
 */
export function useHistory({ client, alarms }: Session, plant: string): History {
  const listings = useCell(alarms.listings);
  const [history, setHistory] = useState<History>({ events: [], loading: true, failure: "" });
  useEffect(() => {
    const closed = new AbortController();
    let events: AlarmEvent[] = [];
    let after = alarms.cursor;
    let room = MOST_HELD;
    let loading = true;
    const publish = (failure = ""): void =>
      setHistory({ events, loading, failure, older: after > 0 && !loading ? load : undefined });
    function load(): void {
      const done = new AbortController();
      const signal = AbortSignal.any([closed.signal, done.signal]);
      loading = true;
      publish();
      const step = async (): Promise<number> => {
        const older = await eventsBefore(client, plant ? [plant] : alarms.plants, after, PAGE, signal);
        events = older.events.concat(events);
        room += older.events.length;
        after = older.after;
        loading = false;
        publish();
        done.abort();
        return 0;
      };
      void repeat(signal, step, (error) => publish(messageOf(error)));
    }
    if (listings === 0 || listings !== alarms.listings.value) return undefined;
    load();
    const unsubscribe = alarms.fresh.subscribe(() => {
      const fresh = alarms.fresh.value.filter((event) => !plant || event.plant === plant);
      if (fresh.length === 0 || listings !== alarms.listings.value) return;
      events = events.concat(fresh);
      if (events.length > room && !loading) {
        after = Number(events.at(-room - 1)?.cursor);
        events = events.slice(-room);
      }
      publish();
    });
    return () => {
      unsubscribe();
      closed.abort();
    };
  }, [client, alarms, plant, listings]);
  return history;
}
