// The button publishes on the terms that the page has shown, so it must not be pressed once others have been typed.
const terms = document.querySelector<HTMLFormElement>('form.filter');
terms?.addEventListener('input', () => {
  const button = document.querySelector('input[name="seal"]')?.closest('form')?.querySelector('button');
  if (button) Object.assign(button, { disabled: true, textContent: 'First show what the new terms release' });
  terms.querySelector('button')?.classList.replace('plain', 'primary');
});

export {};
