import { SipRequest } from '../../sip/message.js';

/** A request that an SBC has only described. It may well have a body, so the lack of one is no evidence against it. */
export class DescribedRequest extends SipRequest {}
