import { section } from '../base/fields.js';
import { ownUrl } from './own-url.js';

export const alertSettings = { alerts: section({ webhook: ownUrl.optional() }).optional() };
