// Gives each block of lines a button that copies it.
const SAID_MS = 2000;

async function copy(block: HTMLElement): Promise<string> {
  try {
    await navigator.clipboard.writeText(block.textContent ?? '');
    return 'Copied';
  } catch {
    // A site without TLS has no clipboard.
    getSelection()?.selectAllChildren(block);
    return 'Selected: now copy it';
  }
}

for (const block of document.querySelectorAll<HTMLElement>('.lines > pre')) {
  const button = Object.assign(document.createElement('button'), { type: 'button', textContent: 'Copy' });
  button.setAttribute('aria-live', 'polite');
  button.addEventListener('click', async () => {
    button.textContent = await copy(block);
    setTimeout(() => Object.assign(button, { textContent: 'Copy' }), SAID_MS);
  });
  block.before(button);
}
