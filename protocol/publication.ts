import { z } from 'zod'

/** What a member signs for the whole federation. Of two with one subject, the later `seq` holds. */
export const publication = z.object({ iss: z.string().max(253), seq: z.int().min(0) })
export type Publication = z.infer<typeof publication>
