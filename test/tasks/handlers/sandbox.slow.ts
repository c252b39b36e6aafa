import { BUBBLEWRAP, canSandbox } from '../../support/sandbox.js';
import { handlerContract, killGroup } from './contract.js';

handlerContract('sandbox', { isPossible: canSandbox, needs: BUBBLEWRAP, setUp: () => ({ lose: killGroup }) });
