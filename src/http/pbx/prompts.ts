// What a PBX plays when it asks for a key itself. Any caller may hear these, so they need no token.
import type { FastifyInstance } from 'fastify';
import { writeWav } from '../../media/audio/wav.js';
import { spoken } from '../../media/prompts.js';
import type { ServiceParts } from '../shared/parts.js';
import { NotFound } from '../shared/refusal.js';

const PHRASES = ['goodbye', 'reported', 'nothing-to-report'] as const;

export function servePrompts(app: FastifyInstance, { pbx }: ServiceParts): void {
  app.get<{ Params: { name: string } }>('/prompts/:name', { config: { access: 'public' } }, ({ params }, reply) => {
    const name = params.name.replace(/\.wav$/, '');
    const phrase = PHRASES.find((each) => each === name);
    if (!phrase && !/^\d$/.test(name))
      throw new NotFound(`The prompts are a digit, ${PHRASES.join(', ')}; each with .wav.`);
    return reply.type('audio/wav').send(writeWav(phrase ? spoken(phrase) : pbx.prompt(name)));
  });
}
