import type { User } from '../../http/shared/api-types.js';
import { ask } from './api.js';

/** Who is signed in. The page hides what a viewer may not do; the service refuses it in any case. */
export const user = await ask<User>('console/session').catch(() => undefined);
export const mayChange = user?.role !== 'viewer';
