// The site's wasm is stored compressed, as a static host need not compress it, nor know its media type.
const GZIP_START = [0x1f, 0x8b];

export async function compile(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} answered with status ${response.status}.`);
  const bytes = new Uint8Array(await response.arrayBuffer());
  // Some hosts declare the compression, and then the browser has undone it.
  if (!GZIP_START.every((byte, index) => bytes[index] === byte)) return WebAssembly.compile(bytes);
  const unpacked = new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(unpacked).arrayBuffer());
}
