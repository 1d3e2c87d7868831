import { type Client, messageOf } from "../api/client";
import type { PlantState } from "../api/messages";
import { repeat } from "../api/pacing";
import { Cell } from "./cell";

const byName = new Intl.Collator("en", { numeric: true });

/** How every plant stands, kept current by asking for what has changed. */
export class Fleet {
  /** In the order of their names, with "pump-9" before "pump-10". Undefined until the first listing. */
  readonly plants = new Cell<ReadonlyMap<string, PlantState> | undefined>(undefined);
  readonly storeProblem = new Cell("");
  /** Why the last listing failed, if it did. */
  readonly failure = new Cell("");
  /** When the server last answered, in seconds on this machine's clock. */
  heard = NaN;
  private version = "";

  constructor(private readonly client: Client) {}

  async follow(signal: AbortSignal): Promise<void> {
    const step = async (): Promise<number> => {
      await this.list(signal);
      this.heard = Date.now() / 1000;
      this.failure.set("");
      return document.hidden ? 5000 : 1000;
    };
    await repeat(signal, step, (error) => this.failure.set(messageOf(error)));
  }

  private async list(signal: AbortSignal): Promise<void> {
    let listed: PlantState[] = [];
    let page;
    do {
      const request: object = { since_version: this.version, page_token: page?.next_page_token };
      page = await this.client.call("MonitorService/ListPlantStates", request, signal);
      listed = listed.concat(page.plants);
    } while (page.next_page_token);
    this.version = page.version;
    this.storeProblem.set(page.store_problem);
    if (page.changes_only && listed.length === 0) return;
    const plants = new Map(page.changes_only ? this.plants.value : []);
    const known = plants.size;
    for (const plant of listed) plants.set(plant.name, plant);
    this.plants.set(plants.size === known ? plants : new Map([...plants].sort(([a], [b]) => byName.compare(a, b))));
  }
}
