import type { Command } from 'commander'

export function shaken(_program: Command): void {}
