import type { Command } from 'commander'

export function learn(_program: Command): void {}
