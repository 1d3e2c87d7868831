import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { hasCode, messageOf } from "../api/client";
import type { AlarmEvent } from "../api/messages";
import { Dialog } from "../parts/dialog";
import { Problem } from "../parts/notes";
import { VerdictText } from "../parts/verdict_text";
import { alarmKey } from "../state/alarm_feed";
import { operatorName, useZone } from "../state/preferences";
import type { Session } from "../state/session";
import { counted } from "../words/numbers";
import { duration } from "../words/times";

export interface Handling {
  action: "Acknowledge" | "Shelve" | "Unshelve";
  /** As the operator saw them. */
  alarms: AlarmEvent[];
}

const SHELF_SECONDS = [900, 3600, 8 * 3600, 86400, 7 * 86400, 30 * 86400];
const MOST_QUOTED = 3;

/** Asks who, why and for how long, and records the action. */
export function HandlingDialog({
  session,
  handling,
  close,
}: {
  session: Session;
  handling: Handling;
  close: () => void;
}): JSX.Element {
  const { client, caller } = session;
  const { action } = handling;
  const zone = useZone();
  const [alarms, setAlarms] = useState(handling.alarms);
  const [actor, setActor] = useState(caller.tokens ? "" : operatorName.value);
  const [comment, setComment] = useState("");
  const [seconds, setSeconds] = useState(3600);
  const [sending, setSending] = useState<number>();
  const busy = sending !== undefined;
  const [failure, setFailure] = useState("");
  const [asksName] = useState(!caller.tokens && !actor);

  const shown = useRef(true);
  useEffect(
    () => () => {
      shown.current = false;
    },
    [],
  );

  const send = ({ plant, alarm, cursor }: AlarmEvent): Promise<AlarmEvent> => {
    const request = { plant, alarm, actor: actor.trim(), comment: comment.trim() };
    return action === "Acknowledge"
      ? client.call("AlarmService/AcknowledgeAlarm", { ...request, seen_cursor: cursor })
      : client.call("AlarmService/ShelveAlarm", { ...request, duration: `${action === "Shelve" ? seconds : 0}s` });
  };
  const submit = async (): Promise<void> => {
    if (!caller.tokens) operatorName.set(actor.trim());
    const left: AlarmEvent[] = [];
    let problem = "";
    for (const [index, alarm] of alarms.entries()) {
      if (!shown.current) return;
      setSending(index);
      try {
        session.alarms.show([await send(alarm)]);
      } catch (error) {
        // Someone else has dealt with it, and it is back to normal.
        if (action !== "Shelve" && hasCode(error, "FAILED_PRECONDITION") && !session.alarms.latestOf(alarm)) continue;
        if (hasCode(error, "ABORTED")) {
          problem = "This has changed since you saw it. Read it again before you acknowledge it.";
          left.push(session.alarms.latestOf(alarm) ?? alarm);
          continue;
        }
        problem = hasCode(error, "UNAVAILABLE")
          ? `It may not have been recorded: ${messageOf(error)}.`
          : `It was not recorded: ${messageOf(error)}.`;
        left.push(...alarms.slice(index));
        break;
      }
    }
    if (left.length === 0 && shown.current) close();
    setAlarms(left);
    setFailure(problem);
    setSending(undefined);
  };

  return (
    <Dialog
      title={`${action} ${alarms.length === 1 ? `alarm ${alarms[0]?.alarm ?? ""}` : counted(alarms.length, "alarm")}`}
      close={close}
    >
      <form
        class="stack"
        onSubmit={(event) => {
          event.preventDefault();
          if (!busy) void submit();
        }}
      >
        {alarms.slice(0, MOST_QUOTED).map((alarm) => (
          <div key={alarmKey(alarm)} class="quote">
            <b>{alarm.plant}</b>
            <VerdictText event={alarm} zone={zone} />
          </div>
        ))}
        {alarms.length > MOST_QUOTED && <p class="muted">And {alarms.length - MOST_QUOTED} more.</p>}
        <label class="field">
          Your name
          <input
            value={actor}
            required={!caller.tokens}
            placeholder={caller.token_name}
            maxLength={200}
            autofocus={asksName}
            onInput={(event) => setActor(event.currentTarget.value)}
          />
        </label>
        <label class="field">
          {action === "Shelve" ? "Reason" : "Comment (optional)"}
          <input
            value={comment}
            required={action === "Shelve"}
            maxLength={2000}
            autofocus={!asksName}
            onInput={(event) => setComment(event.currentTarget.value)}
          />
        </label>
        {action === "Shelve" && (
          <label class="field">
            Shelve for
            <select value={seconds} onChange={(event) => setSeconds(Number(event.currentTarget.value))}>
              {SHELF_SECONDS.map((choice) => (
                <option key={choice} value={choice}>
                  {duration(choice)}
                </option>
              ))}
            </select>
          </label>
        )}
        {failure && <Problem>{failure}</Problem>}
        <div class="row end">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" class="primary" aria-busy={busy}>
            {!busy ? action : alarms.length > 1 ? `Recording ${sending + 1} of ${alarms.length}…` : "Recording…"}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
