import type { JSX } from "preact";
import { Shape } from "../parts/badges";
import { useCell } from "../state/cell";
import { useZone } from "../state/preferences";
import type { Session } from "../state/session";
import { moment } from "../words/times";

/** Why the page is not current, or "" if it is. */
export function useOutage({ fleet, alarms }: Session): string {
  const [ofFleet, ofAlarms] = [useCell(fleet.failure), useCell(alarms.failure)];
  return ofFleet || ofAlarms;
}

/** What an operator must know before trusting the rest of the page. */
export function Banners({ session }: { session: Session }): JSX.Element {
  const { fleet, alarms } = session;
  const zone = useZone();
  const outage = useOutage(session);
  const storeProblem = useCell(fleet.storeProblem);
  const replaced = useCell(alarms.replaced);
  return (
    <>
      {outage && (
        <p class="banner" role="alert">
          <Shape name="silent" />
          <span>
            <b>Connection lost:</b> {outage}. {fleet.heard > 0 && `What you see is from ${moment(fleet.heard, zone)}.`}{" "}
            Trying again…
          </span>
        </p>
      )}
      {storeProblem && !outage && (
        <p class="banner" role="alert">
          <Shape name="unmonitored" />
          <span>
            <b>No plant is being diagnosed.</b> The server cannot write its store: {storeProblem}
          </span>
        </p>
      )}
      {replaced && (
        <p class="banner mild" role="alert">
          <span class="grow">
            <b>The server's alarm history has been replaced.</b> It restarted without its store, or from a backup, so
            earlier alarms may be gone.
          </span>
          <button onClick={() => alarms.replaced.set(false)}>Dismiss</button>
        </p>
      )}
    </>
  );
}
