import type { Command } from 'commander'

export function behaviour(_program: Command): void {}
