// Who is signed in, and what is followed for them.
import { Client, messageOf } from "../api/client";
import type { Caller } from "../api/messages";
import { repeat } from "../api/pacing";
import { AlarmFeed } from "./alarm_feed";
import { Cell } from "./cell";
import { Fleet } from "./fleet";
import { remembered } from "./preferences";

export interface Session {
  client: Client;
  caller: Caller;
  fleet: Fleet;
  alarms: AlarmFeed;
}

type Entry =
  | { stage: "connecting"; failure: string }
  | { stage: "signed out"; reason: string }
  | { stage: "in"; session: Session };

export const entry = new Cell<Entry>({ stage: "connecting", failure: "" });

/** It is kept for this tab alone, until the tab is closed. */
const heldToken = remembered("sessionStorage", "token", "");
let current = new AbortController();

export function signOut(reason = ""): void {
  current.abort();
  heldToken.set("");
  entry.set({ stage: "signed out", reason });
}

export function signIn(token = heldToken.value): void {
  if (!/^[!-~]*$/.test(token)) {
    signOut("That is not a token: it has a blank or an unusual character in it.");
    return;
  }
  current.abort();
  const { signal } = (current = new AbortController());
  const client = new Client(token, () => {
    if (signal.aborted) return;
    if (entry.value.stage === "in")
      signOut("You were signed out, so alarms are not being shown: the server now wants another token.");
    else signOut(token && "The server does not know this token.");
  });
  const step = async (): Promise<number> => {
    const caller = await client.caller(signal);
    const fleet = new Fleet(client);
    const readable = (): string[] | undefined =>
      caller.all_plants ? [""] : fleet.plants.value && [...fleet.plants.value.keys()];
    const alarms = new AlarmFeed(client, readable);
    heldToken.set(token);
    entry.set({ stage: "in", session: { client, caller, fleet, alarms } });
    await Promise.all([fleet.follow(signal), alarms.follow(signal)]);
    return 0;
  };
  void repeat(signal, step, (error) => entry.set({ stage: "connecting", failure: messageOf(error) }));
}
