import { useEffect, useMemo, useState } from "preact/hooks";
import { type Client, messageOf } from "../api/client";
import type { Streamed } from "../api/messages";

type Method = "AnalysisService/StreamAnalyze" | "AnalysisService/StreamPlaceSensors";

export interface Job<Response> {
  running: boolean;
  /** The newest response. The last has the answer. */
  response?: Response;
  failure?: string;
  cancel: () => void;
}

/** Runs a job on the server for each new request, and cancels the one before. */
export function useJob<M extends Method>(client: Client, method: M, request: object): Job<Streamed[M]> {
  const [state, setState] = useState<Omit<Job<Streamed[M]>, "cancel">>({ running: true });
  const job = useMemo(() => ({ request, stop: new AbortController() }), [request]);
  useEffect(() => {
    const run = async (): Promise<void> => {
      let response;
      setState({ running: true });
      for await (response of client.stream(method, job.request, job.stop.signal)) setState({ running: true, response });
      setState({ running: false, response });
    };
    run().catch((error: unknown) => {
      if (!job.stop.signal.aborted) setState({ running: false, failure: messageOf(error) });
    });
    return () => job.stop.abort();
  }, [client, method, job]);
  const cancel = (): void => {
    job.stop.abort();
    setState({ running: false, failure: "It was cancelled." });
  };
  return { ...state, cancel };
}
