import type { Command } from 'commander'

export function review(_program: Command): void {}
