import type { JSX } from "preact";
import type { ChannelRole, LearnReport } from "../api/messages";
import { Plot, type Scene } from "../charts/plot";
import { at, type Range } from "../charts/points";
import { padded, roundTicks } from "../charts/ticks";
import { thresholdAxis } from "../charts/value_axis";
import { ListTable } from "../parts/list_table";
import { Warnings } from "../parts/notes";
import { count, counted, figure, percent, toStep } from "../words/numbers";
import { duration } from "../words/times";
import { Summary } from "./summary";

const ROLES: Record<ChannelRole, string> = { INPUT: "input", OUTPUT: "output", LEFT_OUT: "left out" };

function finiteRange(values: number[]): Range {
  const finite = values.filter(Number.isFinite);
  return [Math.min(...finite), Math.max(...finite)];
}

function heldOutScene({ statistic, frames }: LearnReport): Scene {
  const peaks = statistic.map(Number);
  const each = Number(frames) / peaks.length;
  const { scale, y, yTicks } = thresholdAxis(1, finiteRange(peaks));
  const x: Range = [0, Number(frames)];
  return {
    x,
    y,
    yTicks,
    xTicks: (pixels) => roundTicks(x, pixels / 80, 1).map(({ value }) => ({ value, label: count(value) })),
    draw: (pen) => {
      const tops = peaks.map((peak) => pen.y(scale(peak || 0)));
      const skyline = tops.flatMap((top, i): Range[] => [
        [pen.x(i * each), top],
        [pen.x((i + 1) * each), top],
      ]);
      pen.area([[0, pen.y(0)], ...skyline, [pen.width, pen.y(0)]], "measured");
      tops.forEach((top, i) => {
        if (at(peaks, i) > 1) pen.shade([i * each, (i + 1) * each], "over", top, pen.y(0) - top);
      });
      pen.level(scale(1), { colour: "estimate", dash: [5, 4] });
    },
  };
}

function ordersScene({ orders }: LearnReport): Scene {
  const x = padded(finiteRange(orders.map(({ states }) => states)));
  const y = padded(finiteRange([1, ...orders.map(({ error }) => Number(error))]));
  return {
    x,
    y,
    xTicks: (pixels) => roundTicks(x, pixels / 50, 1).filter(({ value }) => value >= 0),
    yTicks: (pixels) => roundTicks(y, pixels / 30),
    draw: (pen) => {
      const corners = orders
        .filter(({ error }) => Number.isFinite(Number(error)))
        .map(({ states, error }): Range => [pen.x(states), pen.y(Number(error))]);
      pen.line(corners, { colour: "estimate", width: 1.5 });
      for (const corner of corners) pen.dot(corner, 3, "estimate");
    },
  };
}

function ChannelTable({ channels }: Pick<LearnReport, "channels">): JSX.Element {
  return (
    <ListTable
      label="Channels"
      head={
        <>
          <th>Channel</th>
          <th>Role</th>
          <th class="number">Mean</th>
          <th class="number">Deviation</th>
          <th class="number">Missing</th>
          <th class="number">Error</th>
          <th class="number">Fit</th>
          <th>Traits</th>
        </>
      }
    >
      {channels.map(({ name, unit, role, traits, mean, sd, missing_share: missing, error, fit }) => (
        <tr key={name}>
          <th scope="row">
            {name} <span class="muted">{unit}</span>
          </th>
          <td class={role === "LEFT_OUT" ? "nowrap over" : ""}>{ROLES[role]}</td>
          <td class="number">
            {missing < 1 ? toStep(Number(mean), Math.min(Math.abs(Number(mean)), Number(sd)) / 10) : "–"}
          </td>
          <td class="number">{missing < 1 ? figure(Number(sd)) : "–"}</td>
          <td class="number">{missing > 0 ? percent(missing) : "–"}</td>
          <td class="number">{figure(Number(error))}</td>
          <td class="number">
            {fit === undefined ? (
              "–"
            ) : (
              <>
                {Math.floor(100 * Number(fit))}%{" "}
                <span class="meter">
                  <i style={{ width: `${100 * Math.max(0, Number(fit))}%` }} />
                </span>
              </>
            )}
          </td>
          <td>{traits.join(", ")}</td>
        </tr>
      ))}
    </ListTable>
  );
}

export function LearnedReport({ report }: { report: LearnReport }): JSX.Element {
  const { channels, frames, sample_time: sampleTime } = report;
  const withRole = (role: ChannelRole): number => channels.filter((channel) => channel.role === role).length;
  const noted = channels.filter(({ notes }) => notes.length > 0);
  const length = (of: string): string => `${count(of)} (${duration(Number(of) * sampleTime)})`;
  return (
    <>
      <Summary
        facts={{
          Logs: count(report.logs),
          Frames: length(frames),
          "Frames needed": length(report.frames_needed),
          Channels: `${counted(withRole("OUTPUT"), "output")}, ${counted(withRole("INPUT"), "input")}, ${count(withRole("LEFT_OUT"))} left out`,
          Model: `${counted(report.states, "state")}, from ${counted(report.lags, "past frame")}`,
          Detectors: report.detectors.join(", "),
        }}
      >
        {percent(Number(report.held_out_alarm_rate))} of the held-out frames were in alarm, where{" "}
        {percent(report.false_alarm_rate)} was asked for.
        {report.too_short && " The logs are too short to measure that rate, so the limits are extrapolated."}
      </Summary>
      <Warnings warnings={report.warnings} />
      <section class="panel">
        <h2>On frames that were held out</h2>
        <div class="trends">
          {report.statistic.length > 0 && (
            <figure class="trend">
              <figcaption>
                <span class="trend-name">
                  <b>Peak statistic</b> <span class="muted">by frame</span>
                </span>
                <span class="key">
                  <i class="swatch threshold" />
                  alarm limit
                </span>
              </figcaption>
              <Plot height={190} label="The held-out statistic through the logs" scene={() => heldOutScene(report)} />
            </figure>
          )}
          {report.orders.length > 1 && (
            <figure class="trend">
              <figcaption>
                <span class="trend-name">
                  <b>Prediction error</b> <span class="muted">as a multiple of the least, by number of states</span>
                </span>
              </figcaption>
              <Plot
                height={190}
                label="The error of prediction by number of states"
                scene={() => ordersScene(report)}
              />
            </figure>
          )}
        </div>
      </section>
      <section class="panel">
        <h2>Channels</h2>
        <div class="stack">
          <ChannelTable channels={channels} />
          <p class="muted">
            The error is the root mean square of predicting one frame ahead. The fit is the share of the variance that
            this explains: it is near 0 for a sensor that shows only noise, which is no flaw.
          </p>
        </div>
      </section>
      {noted.length > 0 && (
        <section class="panel">
          <h2>What was done to which channel, and why</h2>
          <table class="list" aria-label="Notes">
            <tbody>
              {noted.map(({ name, notes }) => (
                <tr key={name}>
                  <th scope="row">{name}</th>
                  <td>
                    {notes.map((note) => (
                      <p key={note}>{note}</p>
                    ))}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </section>
      )}
    </>
  );
}
