// Calls to the server's bridge: JSON for unary calls, server-sent events for streams.
import type { Answers, Caller, Streamed } from "./messages";

/** Streams carry a heartbeat every 2 s, so this much silence means that the connection is dead. */
const PATIENCE_MS = 10_000;

interface Status {
  code: string;
  message: string;
  oldest_cursor?: string;
}

/** A call's failure, with its gRPC code. A server that cannot be reached is UNAVAILABLE. */
export class CallError extends Error {
  constructor(readonly status: Status) {
    super(status.message);
  }
}

export function hasCode(error: unknown, code: string): error is CallError {
  return error instanceof CallError && error.status.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function unreachable(message = "the server cannot be reached"): CallError {
  return new CallError({ code: "UNAVAILABLE", message });
}

async function failureOf(response: Response): Promise<CallError> {
  const body = (await response.json().catch(() => undefined)) as { error?: Status } | undefined;
  // A proxy in between answers in its own way.
  return body?.error?.code ? new CallError(body.error) : unreachable(`the server answered ${response.status}`);
}

export class Client {
  /** `refused` is told when the server does not, or no longer, take the token. */
  constructor(
    private readonly token: string,
    private readonly refused: () => void,
  ) {}

  async caller(signal: AbortSignal): Promise<Caller> {
    return (await this.whole("caller", undefined, signal)) as Caller;
  }

  async call<Method extends keyof Answers>(
    method: Method,
    request: object,
    signal?: AbortSignal,
  ): Promise<Answers[Method]> {
    return (await this.whole(method, request, signal)) as Answers[Method];
  }

  /** Ends only if the server ends the stream with OK. Leaving the loop cancels the call. */
  async *stream<Method extends keyof Streamed>(
    method: Method,
    request: object,
    signal: AbortSignal,
  ): AsyncGenerator<Streamed[Method]> {
    let unfinished = "";
    let event = "";
    for await (const chunk of this.chunks(method, request, signal)) {
      const lines = chunk.split("\n");
      lines[0] = unfinished + (lines[0] ?? "");
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("event:")) event = line.slice(6).trim();
        if (!line.startsWith("data:")) continue;
        signal.throwIfAborted();
        if (event === "end") return;
        const data: unknown = JSON.parse(line.slice(5));
        if (event === "error") throw this.noted(new CallError((data as { error: Status }).error));
        yield data as Streamed[Method];
      }
    }
    throw unreachable("the server closed the connection");
  }

  private noted(error: CallError): CallError {
    if (error.status.code === "UNAUTHENTICATED") this.refused();
    return error;
  }

  private async whole(path: string, request: object | undefined, signal?: AbortSignal): Promise<unknown> {
    let text = "";
    for await (const chunk of this.chunks(path, request, signal)) text += chunk;
    signal?.throwIfAborted();
    return JSON.parse(text);
  }

  private async *chunks(path: string, request: object | undefined, signal?: AbortSignal): AsyncGenerator<string> {
    signal?.throwIfAborted();
    const own = new AbortController();
    const abort = (): void => own.abort();
    signal?.addEventListener("abort", abort);
    let watchdog = setTimeout(abort, PATIENCE_MS);
    try {
      const response = await fetch(`api/v1/${path}`, {
        method: request ? "POST" : "GET",
        headers: { "Content-Type": "application/json", ...(this.token && { Authorization: `Bearer ${this.token}` }) },
        body: request && JSON.stringify(request),
        cache: "no-store",
        signal: own.signal,
      });
      if (!response.ok || !response.body) throw this.noted(await failureOf(response));
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      for (let read = await reader.read(); !read.done; read = await reader.read()) {
        clearTimeout(watchdog);
        watchdog = setTimeout(abort, PATIENCE_MS);
        yield read.value;
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof CallError) throw error;
      throw own.signal.aborted ? unreachable("the server does not answer") : unreachable();
    } finally {
      clearTimeout(watchdog);
      signal?.removeEventListener("abort", abort);
      abort();
    }
  }
}
