// Builds the editor's copy of AntV X6, with the licences of all that is in it.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const folder = "../editor/static/vendor";
const { metafile } = buildSync({
  stdin: { contents: 'export { Export, Graph, Selection } from "@antv/x6";', resolveDir: "." },
  ...{
    bundle: true,
    minify: true,
    globalName: "X6",
    legalComments: "none",
    metafile: true,
    logLevel: "error",
    logLimit: 2,
  },
  outfile: `${folder}/x6.js`,
});
const names = Object.keys(metafile.inputs).map(
  (path) => path.match(/node_modules\/((?:@[^/]+\/)?[^/]+)/)?.[1],
);
const licences = [...new Set(names.filter(Boolean))].sort().map((name) => {
  const read = (file) => readFileSync(`node_modules/${name}/${file}`, "utf8");
  const { version, license } = JSON.parse(read("package.json"));
  const file = readdirSync(`node_modules/${name}`).find((each) => /^licen[cs]e/i.test(each));
  return `=== ${name} ${version} (${license}) ===\n\n${file ? read(file) : ""}`;
});
writeFileSync(`${folder}/LICENSES.txt`, licences.join("\n"));
