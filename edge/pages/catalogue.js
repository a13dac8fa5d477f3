// Searches as the viewer types, by asking for the same page and taking its results.
const form = document.querySelector('#search');
let timer, asking;

async function search() {
  const fields = [...new FormData(form)].filter(([, value]) => value);
  const url = fields.length ? `?${new URLSearchParams(fields)}` : location.pathname;
  asking?.abort();
  asking = new AbortController();
  try {
    const response = await fetch(new URL(url, location.origin + location.pathname), {signal: asking.signal});
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    const results = page.querySelector('#results');
    if (!results) throw new Error(`status ${response.status}`);
    document.querySelector('#results').replaceWith(results);
    history.replaceState(null, '', url);
  } catch (error) {
    if (error.name !== 'AbortError')
      document.querySelector('.summary').textContent = 'The edge did not answer. Try again in a moment.';
  }
}

form.addEventListener('input', () => {
  clearTimeout(timer);
  timer = setTimeout(search, 150);
});

// While the catalogue is empty and may yet fill, look again.
setInterval(() => document.querySelector('.filling') && !document.querySelector('.titles li') && search(), 2000);
