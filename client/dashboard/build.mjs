// Bundles the dashboard and the reports into a folder:  node build.mjs OUT
// Packages are looked for from the current folder, so a build can keep them outside the sources.
import { copyFileSync, mkdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, URL } from "node:url";

const [out] = process.argv.slice(2);
if (!out) {
  process.stderr.write("usage: node build.mjs OUT\n");
  process.exit(2);
}
const source = fileURLToPath(new URL("src", import.meta.url));

mkdirSync(out, { recursive: true });
createRequire(resolve("package.json"))("esbuild").buildSync({
  entryPoints: { dashboard: join(source, "dashboard.tsx"), report: join(source, "report.tsx") },
  outdir: out,
  nodePaths: [resolve("node_modules")],
  bundle: true,
  minify: true,
  format: "iife",
  target: "es2022",
  logLevel: "warning",
  banner: { js: "/*! Includes Preact, (c) Jason Miller, and uPlot, (c) Leon Sorokin, under the MIT licence. */" },
});
for (const file of ["index.html", "icon.svg"]) copyFileSync(join(source, file), join(out, file));
