import type { Command } from 'commander'

export function relation(_program: Command): void {}
