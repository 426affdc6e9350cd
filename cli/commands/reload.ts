import type { Command } from 'commander'

export function reload(_program: Command): void {}
