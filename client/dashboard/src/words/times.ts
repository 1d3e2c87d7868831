// Times that cannot be misread: year first, 24 hours, and with their zone.
import { figure } from "./numbers";

export type Zone = "local" | "utc";

/** As in the command: no log counts its own seconds for twenty years, so from here on it is a date. */
export function isDate(time: number): boolean {
  return time > 6.3e8 && time < 1e11;
}

/** Seconds east of UTC. */
export function zoneOffset(time: number, zone: Zone): number {
  return zone === "utc" ? 0 : -60 * new Date(1000 * time).getTimezoneOffset();
}

export function zoneName(time: number, zone: Zone): string {
  const minutes = Math.round(zoneOffset(time, zone) / 60);
  if (minutes === 0) return "UTC";
  const two = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  return `UTC${minutes < 0 ? "-" : "+"}${two(Math.abs(minutes) / 60)}:${two(Math.abs(minutes) % 60)}`;
}

/** "2026-03-01T12:03:10.250" on the zone's clocks. */
export function wallClock(time: number, zone: Zone): string {
  return new Date(Math.round(1000 * (time + zoneOffset(time, zone)))).toISOString().slice(0, 23);
}

/** A frame's time or the server's: a date with its zone, or seconds on the gateway's own clock. */
export function moment(time: number, zone: Zone, fraction = false): string {
  if (!Number.isFinite(time)) return "an unknown time";
  if (!isDate(time)) return `${Number(time.toFixed(Math.abs(time) < 1 ? 6 : 3))} s`;
  const clock = wallClock(time, zone).replace("T", " ");
  return `${fraction ? clock.replace(/\.?0*$/, "") : clock.slice(0, 19)} ${zoneName(time, zone)}`;
}

/** Of a google.protobuf.Timestamp. */
export function stamp(timestamp: string | undefined, zone: Zone): string {
  return moment(Date.parse(timestamp ?? "") / 1000, zone);
}

/** From one time to another, without saying twice what they share. */
export function stretch(from: number, to: number, zone: Zone): string {
  const [start, end] = [moment(from, zone, to - from < 10), moment(to, zone, to - from < 10)];
  const name = zoneName(from, zone);
  if (!isDate(from) || !isDate(to) || name !== zoneName(to, zone)) return `${start} to ${end}`;
  return `${start.slice(0, -name.length - 1)} to ${end.startsWith(start.slice(0, 11)) ? end.slice(11) : end}`;
}

export function duration(seconds: number): string {
  if (seconds >= 2 * 86400) return `${figure(seconds / 86400)} d`;
  if (seconds >= 3600) return `${figure(seconds / 3600)} h`;
  if (seconds >= 120 || seconds === 60) return `${figure(seconds / 60)} min`;
  return `${figure(seconds)} s`;
}
