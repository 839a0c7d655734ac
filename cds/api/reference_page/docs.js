// Sends a route's form, and shows the answer under it.

function requestOf(form) {
  const headers = { "X-Requested-With": "cds" };
  const token = document.getElementById("token").value.trim();
  if (token) headers.Authorization = `Bearer ${token}`;
  const query = new URLSearchParams();
  let path = form.dataset.path;
  let body = form.querySelector("textarea")?.value;
  if (body) headers["Content-Type"] = "application/json";
  for (const input of form.querySelectorAll("input")) {
    if (!input.value) continue;
    const place = input.dataset.place;
    if (place === "path") path = path.replace(`{${input.name}}`, encodeURIComponent(input.value));
    else if (place === "query") query.append(input.name, input.value);
    else if (place === "header") headers[input.name] = input.value;
    else for (const value of input.files ?? [input.value]) (body ??= new FormData()).append(input.name, value);
  }
  return new Request(`${path}?${query}`, { method: form.dataset.method, headers, body });
}

async function show(response, output) {
  const type = response.headers.get("Content-Type") ?? "";
  const own = [...response.headers].filter(([name]) => /^(cds|idempotency)-/.test(name));
  output.textContent = [`${response.status} ${response.statusText}`, ...own.map((pair) => pair.join(": ")), ""].join("\n");
  if (type.includes("json")) {
    output.append(JSON.stringify(await response.json(), null, 2));
  } else if (type.startsWith("text/")) {
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let part = await reader.read(); !part.done; part = await reader.read()) output.append(part.value);
  } else if (response.status !== 204) {
    const name = /filename="(.*?)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? "answer";
    const href = URL.createObjectURL(await response.blob());
    output.append(Object.assign(document.createElement("a"), { href, download: name, textContent: `Save ${name}` }));
  }
}

let running = new AbortController();

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const output = event.target.querySelector("output");
  running.abort(); // ends a stream of events
  running = new AbortController();
  try {
    await show(await fetch(requestOf(event.target), { signal: running.signal }), output);
  } catch (error) {
    if (error.name !== "AbortError") output.textContent = `No answer: ${error.message}`;
  }
});
