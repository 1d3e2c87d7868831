// Runs the built programs as a user would.
import { type ChildProcess, execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const ROOT = fileURLToPath(new URL("../../../..", import.meta.url));
const BIN = process.env.FAULTLINE_BIN ?? join(ROOT, "build", "bin");

export const TANK = join(ROOT, "examples", "heated-tank", "plant.yaml");
export const MISFIRE = join(ROOT, "examples", "misfire");

export async function run(program: string, args: string[], token = ""): Promise<string> {
  const env = { ...process.env, FAULTLINE_TOKEN: token };
  return (await promisify(execFile)(join(BIN, program), args, { env, maxBuffer: 64 << 20 })).stdout;
}

async function kill(child: ChildProcess): Promise<void> {
  if (child.exitCode === null && child.kill("SIGKILL")) await once(child, "exit");
}

/** A faultlined on loopback, which keeps its ports when it is started again. */
export class Server {
  /** For the commands that are run against it. */
  token = "";
  private port = 0;
  private daemon?: ChildProcess;
  private readonly gateways: ChildProcess[] = [];

  get address(): string {
    return `127.0.0.1:${this.port}`;
  }

  get url(): string {
    return `http://127.0.0.1:${this.port + 1}/`;
  }

  async start(...flags: string[]): Promise<void> {
    const tries = this.port ? 1 : 5;
    let log = "";
    for (let attempt = 0; attempt < tries; attempt++) {
      // Below the ports that the system hands out, so that none takes them during a restart.
      if (tries > 1) this.port = randomInt(10_000, 20_000);
      const args = ["--listen", this.address, "--http", `127.0.0.1:${this.port + 1}`, ...flags];
      const daemon = spawn(join(BIN, "faultlined"), args, { stdio: ["ignore", "ignore", "pipe"] });
      this.daemon = daemon;
      const listening = await new Promise((resolve, reject) => {
        daemon.on("error", reject).on("close", () => resolve(false));
        createInterface(daemon.stderr).on("line", (line) => {
          log = line;
          if (line.includes('"message":"listening"')) resolve(true);
        });
      });
      if (listening) return;
    }
    throw new Error(`faultlined did not start: ${log}`);
  }

  async crash(): Promise<void> {
    if (this.daemon) await kill(this.daemon);
  }

  async end(): Promise<void> {
    await Promise.all([...this.gateways.map(kill), this.crash()]);
  }

  command(...args: string[]): Promise<string> {
    return run("faultline", [...args, "--server", this.address], this.token);
  }

  /** The whole alarm history, as the command prints it. */
  async events(): Promise<{ cursor: number; event: string; alarm: number }[]> {
    const lines = (await this.command("alarms", "--json")).split("\n").filter(Boolean);
    return lines.map((line) => JSON.parse(line) as { cursor: number; event: string; alarm: number });
  }

  /** Starts a gateway. The function that it returns sends it more of its log. */
  stream(plant: string): (text: string) => void {
    const gateway = spawn(join(BIN, "faultline"), ["replay", plant, "-", "--server", this.address], {
      stdio: ["pipe", "ignore", "ignore"],
      env: { ...process.env, FAULTLINE_TOKEN: this.token },
    });
    this.gateways.push(gateway);
    return (text) => gateway.stdin.write(text);
  }
}
