import type { JSX } from "preact";
import { useEffect, useErrorBoundary, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../api/client";
import { Shape } from "../parts/badges";
import { stepThroughRows, useKeys } from "../parts/keys";
import { Empty } from "../parts/notes";
import { useCell } from "../state/cell";
import { address, route, type Route } from "../state/route";
import { type Session, signOut } from "../state/session";
import { count } from "../words/numbers";
import { needsAttention, severityName, severityRank } from "../words/verdict";
import { AlarmsView } from "./alarms_view";
import { Banners, useOutage } from "./banners";
import { DesignView } from "./design_view";
import { FleetView } from "./fleet_view";
import { PlantView } from "./plant_view";
import { SettingsDialog } from "./settings_dialog";

const SECTIONS = [
  ["fleet", "Fleet"],
  ["alarms", "Alarms"],
  ["design", "Design"],
] as const;

function CurrentView({ session, at: { view, parameters } }: { session: Session; at: Route }): JSX.Element {
  const { name, alarm } = parameters;
  // A view that stopped without a word would look like a quiet plant.
  const [error, retry] = useErrorBoundary((cause) => reportError(cause)) as [unknown, () => void];
  if (error)
    return (
      <Empty title="This view has failed">
        <p>{messageOf(error)}</p>
        <button onClick={retry}>Try again</button>
      </Empty>
    );
  if (view === "plant" && name) return <PlantView key={name} session={session} name={name} alarm={alarm} />;
  if (view === "alarms") return <AlarmsView session={session} parameters={parameters} />;
  if (view === "design") return <DesignView session={session} parameters={parameters} />;
  return <FleetView session={session} parameters={parameters} />;
}

/** How many alarms wait to be seen, on every view and in the tab's title. */
function Attention({ session, title }: { session: Session; title: string }): JSX.Element {
  const unseen = (useCell(session.alarms.standing) ?? []).filter(needsAttention);
  const outage = useOutage(session);
  const [worst] = unseen.sort(
    (a, b) => Number(b.open) - Number(a.open) || severityRank(b.severity) - severityRank(a.severity),
  );
  useLayoutEffect(() => {
    document.title = `${outage ? "Connection lost · " : ""}${unseen.length > 0 ? `(${count(unseen.length)}) ` : ""}${title} · Faultline`;
  }, [outage, unseen.length, title]);
  return (
    <span role="status">
      {worst && (
        <a
          class="attention"
          href={address("alarms", { show: "unacknowledged" })}
          aria-label={`${count(unseen.length)} unacknowledged`}
        >
          <Shape name={severityName(worst.severity)} hollow={!worst.open} />
          {count(unseen.length)}
          <span class="wide-only"> unacknowledged</span>
        </a>
      )}
    </span>
  );
}

export function Shell({ session }: { session: Session }): JSX.Element {
  const at = useCell(route);
  const outage = useOutage(session);
  const [settings, setSettings] = useState(false);
  const header = useRef<HTMLElement>(null);
  const section = at.view === "plant" ? "fleet" : at.view;
  useKeys({
    ...Object.fromEntries(SECTIONS.map(([view], index) => [index + 1, () => location.assign(address(view))])),
    j: () => stepThroughRows(1),
    k: () => stepThroughRows(-1),
    "?": () => setSettings(true),
  });
  useLayoutEffect(() => scrollTo(0, 0), [at.view, at.parameters.name]);
  useEffect(() => {
    // Banners change the header's height, and tool bars stick below it.
    const observer = new ResizeObserver(() =>
      document.documentElement.style.setProperty("--header", `${header.current?.offsetHeight ?? 0}px`),
    );
    if (header.current) observer.observe(header.current);
    return () => observer.disconnect();
  }, []);
  return (
    <>
      <header ref={header} class="top">
        <div class="bar">
          <a class="brand" href={address("fleet")} aria-label="Faultline">
            <img src="icon.svg" alt="" />
            <span class="wide-only">Faultline</span>
          </a>
          <nav aria-label="Views" class="grow">
            {SECTIONS.map(([view, name]) => (
              <a key={view} href={address(view)} aria-current={view === section && "page"}>
                {name}
              </a>
            ))}
          </nav>
          <Attention
            session={session}
            title={at.parameters.name ?? SECTIONS.find(([view]) => view === section)?.[1] ?? ""}
          />
          {session.caller.tokens && (
            <button class="quiet" onClick={() => signOut()}>
              Sign out<span class="wide-only"> {session.caller.token_name}</span>
            </button>
          )}
          <button class="quiet" aria-label="Settings" title="Settings and keys (?)" onClick={() => setSettings(true)}>
            <Shape name="settings" />
            <span class="wide-only"> Settings</span>
          </button>
        </div>
        <Banners session={session} />
      </header>
      <main class={outage ? "stale" : ""}>
        <CurrentView key={at.view} session={session} at={at} />
      </main>
      {settings && <SettingsDialog caller={session.caller} close={() => setSettings(false)} />}
    </>
  );
}
