import { applyTheme } from './theme.js';

const field = document.querySelector('#token') as HTMLInputElement;
const problem = document.querySelector('#problem') as HTMLElement;

applyTheme();
field.focus();
if (sessionStorage.getItem('session-ended')) {
  sessionStorage.removeItem('session-ended');
  problem.textContent = 'Your session has ended, so that was not done. Sign in, and try again.';
  problem.hidden = false;
}

document.querySelector('form')?.addEventListener('submit', async (event) => {
  event.preventDefault();
  try {
    const response = await fetch('console/session', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ token: field.value }),
    });
    // The address stays as it is, so a link to one call still leads there.
    if (response.ok) return location.reload();
    problem.textContent = (await response.json()).error;
  } catch {
    problem.textContent = 'stirgate is not answering.';
  }
  problem.hidden = false;
  field.select();
});
