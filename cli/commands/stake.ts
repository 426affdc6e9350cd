import type { Command } from 'commander'

export function stake(_program: Command): void {}
