// Compiles each WGSL file of a folder with Tint, which, unlike naga, rejects a barrier in non-uniform control flow.
import { readFileSync, readdirSync } from "node:fs";
import { create } from "webgpu";

const gpu = create(["backend=null"]);
const device = await (await gpu.requestAdapter())?.requestDevice();
if (!device) throw new Error("Dawn's null backend gave no device");

/** @param {GPUDevice} device @param {string} code @returns {Promise<string[]>} */
async function complaints(device, code) {
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code });
  device.createComputePipeline({ layout: "auto", compute: { module } });
  const error = await device.popErrorScope();
  const { messages } = await module.getCompilationInfo();
  return [...messages.map((message) => message.message), ...(error ? [error.message] : [])];
}

const racy = "@compute @workgroup_size(2) fn main(@builtin(local_invocation_index) i: u32) { if i == 0u { workgroupBarrier(); } }";
if ((await complaints(device, racy)).length === 0) throw new Error("Tint accepts a shader that it should refuse");

const folder = process.argv[2];
const names = readdirSync(folder).filter((name) => name.endsWith(".wgsl"));
let refused = 0;
for (const name of names) {
  const found = await complaints(device, readFileSync(`${folder}/${name}`, "utf8"));
  for (const complaint of found) console.error(`${name}: ${complaint}`);
  refused += Math.min(1, found.length);
}
console.log(`Tint accepts ${names.length - refused} of ${names.length} shaders`);
// The instance must outlive the device, and keeps the process alive until told otherwise.
process.exit(gpu && names.length > 0 && refused === 0 ? 0 : 1);
