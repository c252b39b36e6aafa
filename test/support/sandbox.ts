import { probeBubblewrap } from '../../activities/tasks/handlers/sandbox/bubblewrap.js';
import { need } from './outside.js';

export const canSandbox = 'options' in (await probeBubblewrap());
export const BUBBLEWRAP = 'bubblewrap (apt install bubblewrap), and user namespaces';

export const needSandbox = (context) => need(context, canSandbox, BUBBLEWRAP);
