import { useEffect, useState } from "preact/hooks";
import { type Client, hasCode, messageOf } from "../api/client";
import type { Plant, Streamed } from "../api/messages";
import { holdStream, repeat } from "../api/pacing";
import { Points } from "../charts/points";

/** Above the first number of points, old ones are joined until the second is left. */
const [MOST_POINTS, THINNED_POINTS] = [5000, 4000];

export interface Run {
  id: string;
  revision: string;
  /** It grows in place. */
  points: Points;
}

/** Follows a plant's results for as long as the component is shown. */
export function useResults(client: Client, plant: string): { run?: Run; failure?: string } {
  const [state, setState] = useState<{ run?: Run; failure?: string }>({});
  useEffect(() => {
    const closed = new AbortController();
    let run: Run | undefined;
    const take = ({ layout, run_id: id, revision, trace }: Streamed["MonitorService/WatchResults"]): void => {
      // A server that has restarted has lost the run's earlier points, so those held here are kept.
      if (layout && (run?.id !== id || run.revision !== revision)) run = { id, revision, points: new Points(layout) };
      if (trace) run?.points.append(trace);
      if (run && run.points.length > MOST_POINTS) run.points.thin(THINNED_POINTS);
      if (layout ?? trace) setState({ run });
    };
    const watch = (signal: AbortSignal): AsyncGenerator<Streamed["MonitorService/WatchResults"]> =>
      client.stream("MonitorService/WatchResults", { plant, points_per_second: 50 }, signal);
    const step = async (): Promise<number> => {
      const streamed = await holdStream("results", closed.signal, async (held) => {
        for await (const response of watch(held)) take(response);
      });
      if (streamed) return 0;
      if (document.hidden) return 60_000;
      for await (const response of watch(closed.signal)) {
        take(response);
        break;
      }
      return 2000;
    };
    void repeat(closed.signal, step, (error) => {
      if (hasCode(error, "NOT_FOUND")) run = undefined;
      setState({ run, failure: messageOf(error) });
    });
    return () => closed.abort();
  }, [client, plant]);
  return state;
}

/** A plant's definition, read again whenever `revision` changes. */
export function useDefinition(client: Client, name: string, revision?: string): { plant?: Plant; failure?: string } {
  const [state, setState] = useState<{ plant?: Plant; failure?: string }>({});
  useEffect(() => {
    const done = new AbortController();
    const step = async (): Promise<number> => {
      setState({ plant: await client.call("PlantService/GetPlant", { name }, done.signal) });
      done.abort();
      return 0;
    };
    void repeat(done.signal, step, (error) => setState((before) => ({ ...before, failure: messageOf(error) })));
    return () => done.abort();
  }, [client, name, revision]);
  return state;
}
